//! The listeners, and what they serve from.

use std::{
    num::NonZero,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use actix_web::{HttpServer, dev::Server};
use anyhow::{Context, Result};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::sync::Semaphore;

use super::{Pages, connection, dispatch::Routes, heartbeat::Heartbeat, metrics, routes};
use crate::{
    app::App,
    base::{
        clock::Time,
        failure::Failure,
        net::certificate::{self, Certificate},
        sync::Current,
    },
    services::outbox::Outbox,
};

const HEADERS_WITHIN: Duration = Duration::from_secs(10);
/// Further ones wait in the kernel.
const CONNECTIONS: usize = 4096;
/// For all large request bodies together.
const ROOM_FOR_BODIES: usize = 32 << 20;
const DRAIN_SECONDS: u64 = 10;

/// What all requests share.
pub struct Site {
    pub app: Arc<App>,
    pub heartbeat: Heartbeat,
    pub(super) pages: Current<Pages>,
    pub(super) certificate: Option<Arc<Current<Certificate>>>,
    pub(super) room_for_bodies: Arc<Semaphore>,
    is_format_known: AtomicBool,
}

/// The caller runs them, and stops them.
pub struct Listeners {
    pub public: Server,
    pub metrics: Option<Server>,
}

fn workers() -> usize {
    std::thread::available_parallelism().map_or(2, NonZero::get)
}

impl Site {
    pub fn new(app: &Arc<App>) -> Result<Arc<Self>> {
        let certificate = Certificate::of(&app.core.config.http)?;
        Ok(Arc::new(Self {
            app: app.clone(),
            heartbeat: Heartbeat::default(),
            pages: Current::new(Pages::load(&app.core.config)?),
            certificate: certificate.map(|it| Arc::new(Current::new(it))),
            room_for_bodies: Arc::new(Semaphore::new(ROOM_FOR_BODIES)),
            is_format_known: AtomicBool::new(false),
        }))
    }

    /// Binds the ports.
    pub fn listen(self: &Arc<Self>) -> Result<Listeners> {
        // Each connection takes two descriptors, and the usual soft limit is 1,024.
        let maximum = getrlimit(Resource::Nofile).maximum;
        let current = maximum.map(|most| most.min(4 * CONNECTIONS as u64));
        let _ = setrlimit(Resource::Nofile, Rlimit { current, maximum });
        let (config, site) = (&self.app.core.config, self.clone());
        let factory = move || {
            site.heartbeat.enlist();
            actix_web::App::new().configure(|service| {
                let mut table = Routes::new(site.clone());
                routes::add(&mut table);
                table.install(service);
            })
        };
        let server = HttpServer::new(factory)
            .workers(workers())
            .max_connections(CONNECTIONS.div_ceil(workers()))
            // Calls to facilities wait on these, and the default shrinks as cores are added.
            .worker_max_blocking_threads(512)
            .tcp_nodelay(true)
            .on_connect(connection::watch)
            .client_request_timeout(HEADERS_WITHIN)
            .shutdown_timeout(DRAIN_SECONDS)
            .disable_signals();
        let listen = config.http.listen;
        let bound = match self.certificate.clone() {
            Some(current) => server.bind_rustls_0_23(listen, certificate::serving(current)?),
            None => server.bind(listen),
        };
        let public = bound.with_context(|| format!("cannot listen on {listen}"))?;
        let metrics = config.metrics.listen.map(|at| metrics::start(self, at));
        Ok(Listeners {
            metrics: metrics.transpose()?,
            public: public.run(),
        })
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

    /// Fails if the directory has a newer format. One that does not answer is no failure here.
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

    /// False while the directory has not been seen, or after it has been seen to be newer.
    pub(super) fn is_format_known(&self) -> bool {
        self.is_format_known.load(Relaxed)
    }
}
