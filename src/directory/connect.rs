//! Opening a connection to the directory, and binding.

use std::{path::PathBuf, sync::Arc};

use anyhow::{Context, Result};
use ldap3::{Ldap, LdapConnAsync, LdapConnSettings, StdStream};

use super::slapd::Slapd;
use crate::{config::Config, secret::Secret, tls};

pub struct Endpoint {
    address: Address,
    /// Without one, the server knows us by the user at our end of its socket.
    identity: Option<(String, Secret)>,
}

enum Address {
    Own(PathBuf),
    Existing {
        url: url::Url,
        starttls: bool,
        tls: Option<Arc<rustls::ClientConfig>>,
    },
}

impl Endpoint {
    pub fn new(config: &Config) -> Result<Self> {
        let settings = &config.directory;
        let address = match &settings.url {
            None => Address::Own(Slapd::new(config).folder),
            Some(url) => {
                let uses_tls = settings.starttls || url.scheme() == "ldaps";
                let tls = uses_tls
                    .then(|| tls::client(settings.ca_file.as_deref()))
                    .transpose()?;
                Address::Existing {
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

    pub async fn open_anonymous(&self) -> Result<Ldap> {
        let settings = LdapConnSettings::new();
        let (connection, ldap) = match &self.address {
            Address::Own(folder) => {
                let socket = Slapd::connect(folder).await.context(
                    "our own slapd is not running; `serve`, `demo` and `directory run` start it",
                )?;
                let settings = settings.set_std_stream(StdStream::Unix(socket));
                LdapConnAsync::with_settings(settings, "ldapi://own").await?
            }
            Address::Existing { url, starttls, tls } => {
                let mut settings = settings.set_starttls(*starttls);
                if let Some(tls) = tls {
                    settings = settings.set_config(tls.clone());
                }
                let opened = LdapConnAsync::from_url_with_settings(settings, url).await;
                opened.map_err(|error| anyhow::anyhow!("cannot connect to {url}: {error}"))?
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
            "it refused the service's own identity: {bound}"
        );
        Ok(ldap)
    }
}
