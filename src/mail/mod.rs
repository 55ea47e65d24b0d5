//! Handing a mail to an SMTP server, or writing it to a folder.

mod message;

use std::{path::PathBuf, time::Duration};

use anyhow::Result;
use lettre::{
    AsyncSmtpTransport, AsyncTransport, Tokio1Executor,
    message::Mailbox,
    transport::smtp::{
        authentication::Credentials,
        client::{Certificate, CertificateStore, Tls, TlsParameters},
        extension::ClientId,
    },
};

pub use self::message::Message;
use crate::{
    config::{Config, is_loopback},
    files,
    secret::Secret,
    tls,
};

/// For the whole exchange: lettre's own timeout covers only the connection.
const TIMEOUT: Duration = Duration::from_secs(30);

/// The cause never quotes the server's words, which may repeat the address.
#[derive(Debug, thiserror::Error)]
pub enum Undelivered {
    #[error("{0}")]
    ForNow(String),
    #[error("{0}")]
    ForGood(String),
}

pub struct Mailer {
    from: Mailbox,
    transport: Transport,
}

enum Transport {
    Smtp(Box<AsyncSmtpTransport<Tokio1Executor>>),
    Folder(PathBuf),
}

impl Mailer {
    pub fn new(config: &Config) -> Result<Self> {
        let transport = match &config.mail.dir {
            Some(folder) => Transport::Folder(folder.clone()),
            None => Transport::Smtp(Box::new(smtp(config)?)),
        };
        Ok(Self {
            from: Mailbox::new(Some(config.name.clone()), config.mail.from.parse()?),
            transport,
        })
    }

    /// Whether the server answers, and accepts our password. No mail is sent.
    pub async fn check(&self) -> Result<()> {
        if let Transport::Smtp(server) = &self.transport {
            let answers = server
                .test_connection()
                .await
                .map_err(|error| anyhow::anyhow!("{error}"))?;
            anyhow::ensure!(answers, "it closed the connection");
        }
        Ok(())
    }

    pub async fn deliver(&self, message: &Message) -> Result<(), Undelivered> {
        let mail = message
            .compose(&self.from)
            .map_err(|error| Undelivered::ForGood(error.to_string()))?;
        match &self.transport {
            Transport::Smtp(server) => match tokio::time::timeout(TIMEOUT, server.send(mail)).await
            {
                Ok(sent) => sent.map(drop).map_err(|error| undelivered(&error)),
                Err(_) => Err(Undelivered::ForNow(
                    "the mail server did not answer in time".into(),
                )),
            },
            Transport::Folder(folder) => files::create_private_dir(folder)
                .and_then(|()| {
                    files::write(
                        &folder.join(message.file_name()),
                        mail.formatted(),
                        files::OWNER_ONLY,
                    )
                })
                .map_err(|error| Undelivered::ForNow(format!("{error:#}"))),
        }
    }
}

fn smtp(config: &Config) -> Result<AsyncSmtpTransport<Tokio1Executor>> {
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
                builder = builder.add_root_certificate(Certificate::from_der(authority.to_vec())?);
            }
        }
        Ok(builder.build()?)
    };
    let (security, usual_port) = match url.scheme() {
        "smtps" => (Tls::Wrapper(parameters()?), 465),
        _ if is_loopback(&url) && settings.ca_file.is_none() => (Tls::None, 25),
        _ => (Tls::Required(parameters()?), 587),
    };
    let mut server = AsyncSmtpTransport::<Tokio1Executor>::builder_dangerous(host)
        .port(url.port().unwrap_or(usual_port))
        .hello_name(ClientId::Domain(config.host()))
        .tls(security);
    if let Some((username, file)) = settings
        .username
        .clone()
        .zip(settings.password_file.as_ref())
    {
        server = server.credentials(Credentials::new(
            username,
            Secret::read(file)?.expose().to_owned(),
        ));
    }
    Ok(server.build())
}

fn undelivered(error: &lettre::transport::smtp::Error) -> Undelivered {
    // RFC 3463, 3.2: no such recipient. Any other refusal, as of our password or of relaying, may
    // have the same reply code, and the operator can mend it.
    const NO_RECIPIENT: [&str; 5] = ["5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10"];
    let reply = error.to_string();
    let has_no_recipient = reply.split(' ').any(|word| NO_RECIPIENT.contains(&word));
    match error.status().map(u16::from) {
        Some(code @ 500..) if has_no_recipient => {
            Undelivered::ForGood(format!("the mail server refused the mail with {code}"))
        }
        Some(code) => Undelivered::ForNow(format!("the mail server answered {code}")),
        None => Undelivered::ForNow(format!("the mail server cannot be reached: {error}")),
    }
}
