//! Handing a mail to an SMTP server, or writing it to a folder.

mod connect;
mod message;
mod smtp;

use std::path::PathBuf;

use anyhow::{Context, Result};
use lettre::message::Mailbox;

pub use self::message::Message;
use crate::base::{cause, clock::Time, config::Config, os::files};

/// What to say when the server stays silent. One that expects TLS at once waits for us, as we do
/// for its greeting.
pub const NO_ANSWER: &str =
    "the mail server did not answer in time; if that port expects TLS at once, write smtps://";

/// The reason why a mail was not delivered. It never quotes the server's reply, which may repeat
/// the address.
#[derive(Debug, thiserror::Error)]
pub enum DeliveryError {
    #[error("{0}")]
    Transient(String),
    #[error("{0}")]
    Permanent(String),
}

pub struct Mailer {
    from: Mailbox,
    transport: Transport,
}

enum Transport {
    Smtp(Box<smtp::Server>),
    Folder(PathBuf),
}

impl Mailer {
    pub fn new(config: &Config) -> Result<Self> {
        let transport = match &config.mail.dir {
            Some(folder) => Transport::Folder(folder.clone()),
            None => Transport::Smtp(Box::new(smtp::Server::new(config)?)),
        };
        // lettre panics at a line break in a name.
        let name = config.mail.from_name.as_ref().unwrap_or(&config.name);
        let name = name.replace(char::is_control, " ");
        let from = Mailbox::new(Some(name), config.mail.from.parse()?);
        // lettre takes some addresses that it cannot put into a header, and every mail would be
        // dropped.
        Message::new(&config.mail.from, "", "", Time::UNIX_EPOCH)
            .compose(&from)
            .ok()
            .context("mail.from: give a mail address in the form name@example.org")?;
        Ok(Self { from, transport })
    }

    /// Checks that the server answers and accepts our password. No mail is sent.
    pub async fn check(&self) -> Result<()> {
        match &self.transport {
            Transport::Smtp(server) => server.check().await,
            Transport::Folder(_) => Ok(()),
        }
    }

    pub async fn deliver(&self, message: &Message) -> Result<(), DeliveryError> {
        let mail = message.compose(&self.from).map_err(|_| {
            DeliveryError::Permanent("the address cannot stand in a mail's header".into())
        })?;
        match &self.transport {
            Transport::Smtp(server) => server.send(&mail).await,
            Transport::Folder(folder) => files::create_private_dir(folder)
                .and_then(|()| {
                    files::write(
                        &folder.join(message.file_name()),
                        mail.formatted(),
                        files::OWNER_ONLY,
                    )
                })
                .map_err(|error| DeliveryError::Transient(cause::describe(&error))),
        }
    }
}
