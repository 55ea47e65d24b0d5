//! Opening a connection to the directory, and binding.

use std::{path::PathBuf, sync::Arc};

use anyhow::{Context, Result};
use ldap3::{Ldap, LdapConnAsync, LdapConnSettings, StdStream};

use super::{socket, wording};
use crate::base::{config::Config, net::tls, secret::Secret};

/// An endpoint says where an LDAP server is, and how the service authenticates to it.
pub struct Endpoint {
    address: Address,
    /// The DN and password to bind with. Without them, the server knows us by our certificate, or
    /// by the user at our end of its socket.
    identity: Option<(String, Secret)>,
}

enum Address {
    Own(PathBuf),
    Url {
        url: url::Url,
        starttls: bool,
        tls: Option<Arc<rustls::ClientConfig>>,
    },
}

impl Endpoint {
    pub fn new(config: &Config) -> Result<Self> {
        let settings = &config.directory;
        let address = match &settings.url {
            None => Address::Own(socket::folder(config)),
            Some(url) => {
                let uses_tls = settings.starttls || url.scheme() == "ldaps";
                let tls = uses_tls
                    .then(|| tls::client(settings.ca_file.as_deref()))
                    .transpose()?;
                Address::Url {
                    url: url.clone(),
                    starttls: settings.starttls,
                    tls,
                }
            }
        };
        let password = settings
            .bind_password_file
            .as_deref()
            .map(Secret::read)
            .transpose()?;
        Ok(Self {
            address,
            identity: settings.bind_dn.clone().zip(password),
        })
    }

    /// Describes an `ldaps` server that knows us by the client certificate in `tls`.
    pub fn with_client_certificate(url: url::Url, tls: Arc<rustls::ClientConfig>) -> Self {
        Self {
            address: Address::Url {
                url,
                starttls: false,
                tls: Some(tls),
            },
            identity: None,
        }
    }

    pub async fn open_anonymous(&self) -> Result<Ldap> {
        let settings = LdapConnSettings::new();
        let (connection, ldap) = match &self.address {
            Address::Own(folder) => {
                let stream = socket::connect(folder).await.context(
                    "our own slapd is not running; `serve`, `demo` and `directory run` start it",
                )?;
                let settings = settings.set_std_stream(StdStream::Unix(stream));
                LdapConnAsync::with_settings(settings, "ldapi://own").await?
            }
            Address::Url { url, starttls, tls } => {
                let mut settings = settings.set_starttls(*starttls);
                if let Some(tls) = tls {
                    settings = settings.set_config(tls.clone());
                }
                // Only the nodes of a cluster are reached over TLS with no password.
                let peer = match self.identity {
                    Some(_) => &wording::SERVER,
                    None => &wording::NODE,
                };
                let opened = open_url(settings, url).await;
                opened.map_err(|error| {
                    anyhow::anyhow!(
                        "cannot connect to {url}: {}",
                        wording::connecting(&error, url, peer)
                    )
                })?
            }
        };
        // A broken connection shows in the operations that use it.
        tokio::spawn(connection.drive());
        Ok(ldap)
    }

    pub async fn open(&self) -> Result<Ldap> {
        let mut ldap = self.open_anonymous().await?;
        let bound = match &self.identity {
            Some((dn, password)) => ldap.simple_bind(dn, password.expose()).await?,
            None => ldap.sasl_external_bind().await?,
        };
        anyhow::ensure!(
            bound.rc == 0,
            "it refused the service's own identity: {}",
            wording::result(&bound)
        );
        Ok(ldap)
    }
}

async fn open_url(
    mut settings: LdapConnSettings,
    url: &url::Url,
) -> ldap3::result::Result<(LdapConnAsync, Ldap)> {
    if url.scheme() != "ldapi" {
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let port = url
            .port()
            .unwrap_or(if url.scheme() == "ldaps" { 636 } else { 389 });
        let stream = tokio::net::TcpStream::connect((host, port)).await?;
        // ldap3 does not set this, and small requests would wait for an acknowledgement.
        stream.set_nodelay(true)?;
        settings = settings.set_std_stream(StdStream::Tcp(stream.into_std()?));
    }
    LdapConnAsync::from_url_with_settings(settings, url).await
}
