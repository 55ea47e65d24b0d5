//! rustls settings for clients, and reading PEM files.

use std::{path::Path, sync::Arc};

use anyhow::{Context, Result, ensure};
use rustls::{
    ClientConfig, ConfigBuilder, RootCertStore,
    client::WantsClientCert,
    crypto::CryptoProvider,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};

use crate::base::os::files;

#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but builds in a fraction of the time"
)]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let certificates: Vec<_> = CertificateDer::pem_slice_iter(files::read_text(path)?.as_bytes())
        .collect::<Result<_, _>>()
        .with_context(|| format!("{} is damaged", path.display()))?;
    ensure!(
        !certificates.is_empty(),
        "{} holds no certificate in PEM form",
        path.display()
    );
    Ok(certificates)
}

/// Returns client settings that trust only the authorities in `ca_file`, or else the system's.
pub fn client(ca_file: Option<&Path>) -> Result<Arc<ClientConfig>> {
    let trusted = match ca_file {
        Some(path) => certificates(path)?,
        None => rustls_native_certs::load_native_certs().certs,
    };
    Ok(Arc::new(trusting(trusted)?.with_no_client_auth()))
}

/// Returns client settings for mutual TLS, which trust one self-signed certificate and present
/// ours.
pub fn mutual(theirs_in_pem: &str, certificate: &Path, key: &Path) -> Result<Arc<ClientConfig>> {
    let theirs = CertificateDer::from_pem_slice(theirs_in_pem.as_bytes())?;
    Ok(Arc::new(trusting(vec![theirs])?.with_client_auth_cert(
        certificates(certificate)?,
        private_key(key)?,
    )?))
}

pub fn private_key(path: &Path) -> Result<PrivateKeyDer<'static>> {
    PrivateKeyDer::from_pem_slice(files::read_text(path)?.as_bytes())
        .with_context(|| format!("{} holds no unencrypted private key", path.display()))
}

fn trusting(
    trusted: Vec<CertificateDer<'static>>,
) -> Result<ConfigBuilder<ClientConfig, WantsClientCert>> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(trusted);
    let builder = ClientConfig::builder_with_provider(provider());
    let builder = builder.with_safe_default_protocol_versions()?;
    Ok(builder.with_root_certificates(roots))
}
