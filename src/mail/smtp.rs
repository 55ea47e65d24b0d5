//! The exchange with an SMTP server.
//!
//! lettre's transport would not say which command was refused, and would wait for the answer to
//! QUIT before it reports a mail as sent. So this module uses lettre's connection directly.

use std::{error::Error as _, time::Duration};

use anyhow::Result;
use lettre::transport::smtp::{
    Error,
    authentication::{Credentials, DEFAULT_MECHANISMS},
    client::AsyncSmtpConnection,
    commands::{Data, Mail, Noop, Rcpt},
    extension::{ClientId, MailBodyParameter, MailParameter},
};
use tokio::time::timeout;
use url::Host;

use super::{
    DeliveryError, NO_ANSWER,
    connect::{self, Security},
};
use crate::base::{
    config::{Config, is_loopback},
    net::tls,
    secret::Secret,
};

/// The time limit for the whole exchange.
const TIMEOUT: Duration = Duration::from_secs(30);
const QUIT_TIMEOUT: Duration = Duration::from_secs(1);

/// The replies that mean that the recipient does not exist: the status codes of RFC 3463, 3.2, and
/// the words of Exim, which sends no such codes. Other refusals, as of relaying or of the sender,
/// may have the same reply code, but the operator can fix those.
const UNKNOWN_RECIPIENT: [&str; 7] = [
    "5.1.1",
    "5.1.2",
    "5.1.3",
    "5.1.6",
    "5.1.10",
    "unrouteable address",
    "unknown user",
];

pub struct Server {
    host: String,
    port: u16,
    security: Security,
    hello: ClientId,
    credentials: Option<Credentials>,
}

impl Server {
    pub fn new(config: &Config) -> Result<Self> {
        let settings = &config.mail;
        let url = settings
            .smtp_url
            .clone()
            .map_or_else(|| "smtp://localhost".parse(), Ok)?;
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let parameters = || tls::client(settings.ca_file.as_deref());
        let (security, default_port) = match url.scheme() {
            "smtps" => (Security::ImplicitTls(parameters()?), 465),
            _ if is_loopback(&url) && settings.ca_file.is_none() => (Security::None, 25),
            _ => (Security::StartTls(parameters()?), 587),
        };
        let password = settings.password_file.as_deref().map(Secret::read);
        let credentials = settings.username.clone().zip(password.transpose()?);
        Ok(Self {
            host: host.to_owned(),
            port: url.port().unwrap_or(default_port),
            security,
            // RFC 5321, 4.1.3: an address goes in brackets.
            hello: match Host::parse(&config.host())? {
                Host::Domain(name) => ClientId::Domain(name),
                Host::Ipv4(address) => ClientId::Ipv4(address),
                Host::Ipv6(address) => ClientId::Ipv6(address),
            },
            credentials: credentials
                .map(|(name, password)| Credentials::new(name, password.expose().to_owned())),
        })
    }

    pub async fn check(&self) -> Result<()> {
        let mut connection = self.connect().await?;
        connection
            .command(Noop)
            .await
            .map_err(DeliveryError::from)?;
        quit(connection).await;
        Ok(())
    }

    pub async fn send(&self, mail: &lettre::Message) -> Result<(), DeliveryError> {
        let exchange = async {
            let mut connection = self.connect().await?;
            Ok((send_transaction(&mut connection, mail).await, connection))
        };
        let (outcome, connection) = timeout(TIMEOUT, exchange)
            .await
            .unwrap_or_else(|_| Err(DeliveryError::Transient(NO_ANSWER.into())))?;
        quit(connection).await;
        outcome
    }

    async fn connect(&self) -> Result<AsyncSmtpConnection, DeliveryError> {
        let mut connection =
            connect::open(&self.host, self.port, &self.security, &self.hello).await?;
        if let Some(credentials) = &self.credentials {
            if connection
                .server_info()
                .get_auth_mechanism(DEFAULT_MECHANISMS)
                .is_none()
            {
                return Err(DeliveryError::Transient(
                    "the mail server offers no login by PLAIN or LOGIN; it may want TLS first, or no username at all".into(),
                ));
            }
            connection.auth(DEFAULT_MECHANISMS, credentials).await?;
        }
        Ok(connection)
    }
}

async fn send_transaction(
    connection: &mut AsyncSmtpConnection,
    mail: &lettre::Message,
) -> Result<(), DeliveryError> {
    let (envelope, text) = (mail.envelope(), mail.formatted());
    // Everything but the addresses is encoded as ASCII, so only they can need SMTPUTF8.
    let parameters = if text.is_ascii() {
        Vec::new()
    } else {
        vec![
            MailParameter::SmtpUtfEight,
            MailParameter::Body(MailBodyParameter::EightBitMime),
        ]
    };
    let sender = Mail::new(envelope.from().cloned(), parameters);
    connection.command(sender).await?;
    for address in envelope.to() {
        let recipient = Rcpt::new(address.clone(), Vec::new());
        connection
            .command(recipient)
            .await
            .map_err(recipient_error)?;
    }
    connection.command(Data).await?;
    connection.message(&text).await?;
    Ok(())
}

/// Closes the connection. Errors are ignored, since they do not affect the mail.
async fn quit(mut connection: AsyncSmtpConnection) {
    let _ = timeout(QUIT_TIMEOUT, connection.abort()).await;
}

/// Classifies an error at `RCPT TO`. Only an unknown recipient is permanent.
fn recipient_error(error: Error) -> DeliveryError {
    let reply = error.source().map(ToString::to_string).unwrap_or_default();
    let reply = reply.to_lowercase() + " ";
    let begins_with = |words: &&str| reply.starts_with(&format!("{words} "));
    match error.status() {
        Some(code) if error.is_permanent() && UNKNOWN_RECIPIENT.iter().any(begins_with) => {
            DeliveryError::Permanent(format!("the mail server refused the mail with {code}"))
        }
        _ => error.into(),
    }
}
