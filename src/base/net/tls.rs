//! rustls settings for clients, and reading PEM files.

use std::{fs, io, path::Path, sync::Arc};

use anyhow::{Context, Result, ensure};
use openssl::x509::X509;
use rustls::{
    ClientConfig, ConfigBuilder,
    client::WantsClientCert,
    crypto::CryptoProvider,
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, pem::PemObject},
};

use super::trust::Verifier;
use crate::base::os::files;

#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but builds in a fraction of the time"
)]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    ensure!(
        !fs::read(path).is_ok_and(|bytes| X509::from_der(&bytes).is_ok()),
        "{} is in DER form; convert it to PEM with `openssl x509 -inform der`",
        path.display()
    );
    let certificates: Vec<_> = CertificateDer::pem_slice_iter(files::read_text(path)?.as_bytes())
        .collect::<Result<_, _>>()
        .with_context(|| format!("{} is damaged", path.display()))?;
    ensure!(
        !certificates.is_empty(),
        "{} holds no certificate in PEM form",
        path.display()
    );
    ensure!(
        certificates.iter().any(|it| X509::from_der(it).is_ok()),
        "{} is damaged: what stands between BEGIN and END is no certificate",
        path.display()
    );
    Ok(certificates)
}

/// Returns client settings that trust only the authorities and servers whose certificates are in
/// `ca_file`, or else in the system's store.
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
        .ok()
        .with_context(|| format!("{} holds no unencrypted private key", path.display()))
}

/// Returns the name that a server's certificate must have, from the host in a URL.
pub fn server_name(host: &str) -> io::Result<ServerName<'static>> {
    ServerName::try_from(host.trim_matches(['[', ']']).to_owned())
        .map_err(|_| io::Error::other("the URL's host is no name that a certificate can have"))
}

fn trusting(
    trusted: Vec<CertificateDer<'static>>,
) -> Result<ConfigBuilder<ClientConfig, WantsClientCert>> {
    let verifier = Arc::new(Verifier::new(trusted, &provider()));
    let builder = ClientConfig::builder_with_provider(provider());
    let builder = builder.with_safe_default_protocol_versions()?;
    Ok(builder
        .dangerous()
        .with_custom_certificate_verifier(verifier))
}
