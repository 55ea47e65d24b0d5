//! The exchange with an SMTP server.
//!
//! lettre's transport would not say which command was refused, and would wait for the answer to
//! QUIT before it reports a mail as sent. So this module uses lettre's connection directly.

use std::{error::Error as _, time::Duration};

use anyhow::{Result, anyhow};
use lettre::transport::smtp::{
    Error,
    authentication::{Credentials, DEFAULT_MECHANISMS},
    client::{AsyncSmtpConnection, Certificate, CertificateStore, TlsParameters},
    commands::{Data, Mail, Noop, Rcpt},
    extension::{ClientId, MailBodyParameter, MailParameter},
};
use tokio::time::timeout;
use url::Host;

use super::DeliveryError;
use crate::base::{
    config::{Config, is_loopback},
    net::tls,
    secret::Secret,
};

/// The time limit for the whole exchange. lettre's own timeout covers only connecting.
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

enum Security {
    None,
    ImplicitTls(TlsParameters),
    StartTls(TlsParameters),
}

impl Server {
    pub fn new(config: &Config) -> Result<Self> {
        let settings = &config.mail;
        let url = settings
            .smtp_url
            .clone()
            .map_or_else(|| "smtp://localhost".parse(), Ok)?;
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let parameters = || -> Result<TlsParameters> {
            let mut builder = TlsParameters::builder(host.to_owned());
            if let Some(ca_file) = &settings.ca_file {
                builder = builder.certificate_store(CertificateStore::None);
                for authority in tls::certificates(ca_file)? {
                    builder =
                        builder.add_root_certificate(Certificate::from_der(authority.to_vec())?);
                }
            }
            Ok(builder.build()?)
        };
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
        let to_anyhow = |error: Error| anyhow!("{error}");
        let mut connection = self.connect().await.map_err(to_anyhow)?;
        connection.command(Noop).await.map_err(to_anyhow)?;
        quit(connection).await;
        Ok(())
    }

    pub async fn send(&self, mail: &lettre::Message) -> Result<(), DeliveryError> {
        let exchange = async {
            let mut connection = self.connect().await?;
            Ok((send_transaction(&mut connection, mail).await, connection))
        };
        let (outcome, connection) = timeout(TIMEOUT, exchange).await.unwrap_or_else(|_| {
            Err(DeliveryError::Transient(
                "the mail server did not answer in time".into(),
            ))
        })?;
        quit(connection).await;
        outcome
    }

    async fn connect(&self) -> Result<AsyncSmtpConnection, Error> {
        let wrapper = match &self.security {
            Security::ImplicitTls(tls) => Some(tls.clone()),
            _ => None,
        };
        let address = (self.host.as_str(), self.port);
        // Each of the host's addresses gets a part of the time, so a dead one does not hide the
        // next.
        let connect_timeout = Some(TIMEOUT / 3);
        let mut connection = AsyncSmtpConnection::connect_tokio1(
            address,
            connect_timeout,
            &self.hello,
            wrapper,
            None,
        )
        .await?;
        if let Security::StartTls(tls) = &self.security {
            connection.starttls(tls.clone(), &self.hello).await?;
        }
        if let Some(credentials) = &self.credentials {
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

impl From<Error> for DeliveryError {
    fn from(error: Error) -> Self {
        Self::Transient(match error.status() {
            Some(code) => format!("the mail server answered {code}"),
            // lettre would quote what it could not read.
            None if error.is_response() => "the mail server gave no answer in SMTP".into(),
            None => format!("the mail server cannot be reached: {error}"),
        })
    }
}
