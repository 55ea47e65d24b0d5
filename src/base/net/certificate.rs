//! The certificate that the service shows to browsers, which can be replaced while it runs.

use std::{fmt, path::Path, sync::Arc};

use anyhow::{Context, Result};
use openssl::x509::{X509, X509Ref};
use rustls::{
    ServerConfig,
    server::{ClientHello, ParsedCertificate, ResolvesServerCert},
    sign::CertifiedKey,
};

use super::{tls, trust};
use crate::base::{clock::Time, config::HttpSettings, sync::Current};

pub struct Certificate {
    certified: Arc<CertifiedKey>,
    pub expires: Time,
}

impl Certificate {
    /// Reads the configured certificate. Returns `None` if we do not serve TLS ourselves.
    pub fn of(http: &HttpSettings) -> Result<Option<Self>> {
        let files = http.tls_certificate.as_ref().zip(http.tls_key.as_ref());
        files.map(|(chain, key)| Self::read(chain, key)).transpose()
    }

    pub fn read(chain: &Path, key: &Path) -> Result<Self> {
        let (certificates, secret) = (tls::certificates(chain)?, tls::private_key(key)?);
        let certified = CertifiedKey::from_der(certificates, secret, &tls::provider())
            .with_context(|| format!("{} does not fit {}", key.display(), chain.display()))?;
        let leaf = X509::from_der(certified.end_entity_cert()?)?;
        Ok(Self {
            expires: expiry(&leaf)?,
            certified: Arc::new(certified),
        })
    }

    pub fn is_for(&self, host: &str) -> bool {
        let check = || -> Result<()> {
            let leaf = ParsedCertificate::try_from(self.certified.end_entity_cert()?)?;
            let name = tls::server_name(host)?;
            Ok(rustls::client::verify_server_name(&leaf, &name)?)
        };
        check().is_ok()
    }
}

pub fn expiry_of_pem(pem: &str) -> Option<Time> {
    let certificate = X509::from_pem(pem.as_bytes()).ok()?;
    expiry(&certificate).ok()
}

fn expiry(certificate: &X509Ref) -> Result<Time> {
    let seconds = trust::timestamp(certificate.not_after())?;
    Time::from_timestamp(seconds, 0).context("a certificate has an impossible date")
}

/// Returns server settings that give each new connection the certificate that is current then.
pub fn serving(current: Arc<Current<Certificate>>) -> Result<ServerConfig> {
    Ok(ServerConfig::builder_with_provider(tls::provider())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_cert_resolver(current))
}

impl ResolvesServerCert for Current<Certificate> {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(self.get().certified.clone())
    }
}

impl fmt::Debug for Current<Certificate> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("<certificate>")
    }
}
