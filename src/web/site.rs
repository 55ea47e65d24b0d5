//! The state that all requests and both listeners share.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use anyhow::Result;
use tokio::sync::Semaphore;

use super::{Pages, heartbeat::Heartbeat};
use crate::{
    app::App,
    base::{clock::Time, failure::Failure, net::certificate::Certificate, sync::Current},
    services::outbox::Outbox,
};

/// The memory, in bytes, that all large request bodies may take together.
const BODY_BUDGET: usize = 32 << 20;

/// The application, and what the web side adds to it: the pages, the TLS certificate and the
/// limits.
pub struct Site {
    pub app: Arc<App>,
    pub heartbeat: Heartbeat,
    pub(super) pages: Current<Pages>,
    pub(super) certificate: Option<Arc<Current<Certificate>>>,
    pub(super) body_budget: Arc<Semaphore>,
    is_format_known: AtomicBool,
}

impl Site {
    pub fn new(app: &Arc<App>) -> Result<Arc<Self>> {
        let certificate = Certificate::of(&app.core.config.http)?;
        Ok(Arc::new(Self {
            app: app.clone(),
            heartbeat: Heartbeat::default(),
            pages: Current::new(Pages::load(&app.core.config)?),
            certificate: certificate.map(|it| Arc::new(Current::new(it))),
            body_budget: Arc::new(Semaphore::new(BODY_BUDGET)),
            is_format_known: AtomicBool::new(false),
        }))
    }

    /// Reads the certificate, the templates and the metadata again. This blocks.
    /// The certificate and the templates are replaced together, or not at all.
    pub fn reload(&self, now: Time) -> Result<()> {
        let config = &self.app.core.config;
        let certificate = Certificate::of(&config.http)?;
        let (pages, mail) = (Pages::load_and_try(config)?, Outbox::templates(config)?);
        self.app.parties.registry.refresh_folder(config, now)?;
        if let Some((current, new)) = self.certificate.as_ref().zip(certificate) {
            current.set(new);
        }
        self.pages.set(pages);
        self.app.outbox.use_templates(mail);
        Ok(())
    }

    /// Checks the directory's format, and fails if it is newer than ours. A directory that does not
    /// answer is no failure here.
    pub async fn check_format(&self) -> Result<(), Failure> {
        let Ok(is_newer) = self.app.core.directory.has_newer_format().await else {
            return Ok(());
        };
        self.is_format_known.store(!is_newer, Relaxed);
        if is_newer {
            self.app.core.directory.check().await?;
        }
        Ok(())
    }

    /// Returns whether the directory has been seen, and was not newer than us when last checked.
    pub(super) fn is_format_known(&self) -> bool {
        self.is_format_known.load(Relaxed)
    }
}
