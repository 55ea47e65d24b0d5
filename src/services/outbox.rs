//! Mail to people: written from a template, stored in the queue, and retried until it is out.
//!
//! A template is `mail/NAME.txt`. Its first line is the subject.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use minijinja::Value;
use serde::Serialize;

use super::{
    core::Core,
    queue::{self, Outcome, Task},
};
use crate::{
    base::{
        clock::{Span, Time},
        config::Config,
        crypto::seal::Sealed,
        failure::{Failure, Result},
        rate_limit::RateLimiter,
        sync::Current,
        templates::{self, Templates},
        text,
    },
    mail::{DeliveryError, Mailer, Message},
};

/// How long a page waits to hear whether the mail is out.
const DELIVERY_WAIT: Duration = Duration::from_secs(3);

/// While this many mails wait, visitors cannot add more.
const MAX_WAITING: usize = 2000;

pub struct Outbox {
    pub core: Arc<Core>,
    mailer: Mailer,
    templates: Current<Templates>,
    by_address: RateLimiter,
    waiting: AtomicUsize,
}

/// The result of sending a mail. The variants are ordered from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Delivery {
    Sent,
    /// The mail is queued, and will be tried again.
    Delayed,
    /// The mail server says that there is no such address.
    Refused,
}

impl Delivery {
    /// Turns a refusal into an error on the form field in which the address was just typed.
    pub fn unless_refused(self, field: &'static str) -> Result<Self> {
        match self {
            Self::Refused => Err(Failure::field(
                field,
                "Mail to this address was refused. Please check it for a typing mistake.",
            )),
            _ => Ok(self),
        }
    }
}

impl Outbox {
    pub fn new(core: &Arc<Core>) -> anyhow::Result<Self> {
        let config = &core.config;
        Ok(Self {
            core: core.clone(),
            mailer: Mailer::new(config)?,
            templates: Current::new(Self::templates(config)?),
            by_address: RateLimiter::new(5, Span::minutes(10)),
            waiting: AtomicUsize::new(0),
        })
    }

    pub fn templates(config: &Config) -> anyhow::Result<Templates> {
        Templates::compile(config, &templates::files(config)?, ".txt")
    }

    pub fn use_templates(&self, templates: Templates) {
        self.templates.set(templates);
    }

    fn compose(&self, to: &str, template: &str, context: Value, now: Time) -> Result<Message> {
        let text = self
            .templates
            .get()
            .render(&format!("mail/{template}.txt"), context)?;
        let (subject, body) = text.split_once('\n').unwrap_or((&text, ""));
        Ok(Message::new(to, subject.trim(), body.trim(), now))
    }

    pub fn waiting(&self) -> usize {
        self.waiting.load(Ordering::Relaxed)
    }

    /// Applies the limits on mail to an address and on the queue's length. Call it before acting on
    /// any request for a mail that a visitor can repeat at will.
    pub fn admit(&self, address: &str, now: Time) -> Result<()> {
        if self.waiting() >= MAX_WAITING {
            return Err(Failure::Unavailable("too much mail is waiting".into()));
        }
        self.by_address.take(text::fold(address), now)
    }

    /// Queues a mail, tries it at once, and waits up to [`DELIVERY_WAIT`] for the result.
    pub async fn send(
        self: &Arc<Self>,
        to: &str,
        template: &str,
        context: Value,
        now: Time,
    ) -> Result<Delivery> {
        let message = self.compose(to, template, context, now)?;
        let job = queue::add(&self.core, &message, now).await?;
        let outbox = self.clone();
        let attempt = tokio::spawn(async move { job.run(&outbox, &message, now).await });
        Ok(match tokio::time::timeout(DELIVERY_WAIT, attempt).await {
            Ok(Ok(Ok(Outcome::Done))) => Delivery::Sent,
            Ok(Ok(Ok(Outcome::Never(_)))) => Delivery::Refused,
            _ => Delivery::Delayed,
        })
    }

    /// Queues a mail for the scheduler without trying it, for a page that writes to many people.
    pub async fn send_soon(
        &self,
        to: &str,
        template: &str,
        context: Value,
        now: Time,
    ) -> Result<()> {
        let message = self.compose(to, template, context, now)?;
        queue::add_for_later(&self.core, &message, now).await
    }

    pub async fn retry(self: &Arc<Self>, now: Time) -> Result<()> {
        queue::work::<Message>(self, now).await.map(drop)
    }

    /// Refreshes the count of queued mails. This is separate from [`Self::retry`], one round of
    /// which takes hours if the mail server hangs.
    pub async fn count_waiting(&self) -> Result<()> {
        let waiting = queue::count::<Message>(&self.core).await?;
        self.waiting.store(waiting, Ordering::Relaxed);
        Ok(())
    }

    /// Predicts the result of sending a mail now, for a page that must not reveal whether it sends
    /// one.
    pub async fn predict_delivery(&self) -> Delivery {
        match tokio::time::timeout(DELIVERY_WAIT, self.mailer.check()).await {
            Ok(Ok(())) => Delivery::Sent,
            _ => Delivery::Delayed,
        }
    }
}

impl queue::State for Outbox {
    fn core(&self) -> &Core {
        &self.core
    }
}

impl Sealed for Message {
    const PURPOSE: &'static str = "mail/1";
}

impl Task for Message {
    type State = Outbox;

    const GIVE_UP_AFTER: Span = Span::days(3);

    fn pause(attempt: u32) -> Span {
        Span::seconds(2 << attempt.min(8))
    }

    async fn attempt(&self, outbox: &Arc<Outbox>, _: Time) -> Outcome {
        match outbox.mailer.deliver(self).await {
            Ok(()) => Outcome::Done,
            Err(DeliveryError::Transient(problem)) => Outcome::Later(problem),
            Err(DeliveryError::Permanent(problem)) => Outcome::Never(problem),
        }
    }
}
