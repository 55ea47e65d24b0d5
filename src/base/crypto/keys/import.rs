//! Importing key pairs and certificates that were made elsewhere, from untidy files too.

use anyhow::{Context, Result};
use openssl::{pkey::PKey, x509::X509};

use super::KeyPair;
use crate::base::text;

impl KeyPair {
    /// Imports a key and its certificate from PEM. Either text may hold more than is needed, such
    /// as comments, a chain, or the other half of the pair.
    pub fn adopt(key: &str, certificates: &str, passphrase: Option<&str>) -> Result<Self> {
        let passphrase = passphrase
            .unwrap_or_default()
            .trim_end_matches(['\r', '\n']);
        // The callback keeps OpenSSL from asking on the terminal.
        let key = PKey::private_key_from_pem_callback(normalise_pem(key).as_bytes(), |buffer| {
            let pairs = buffer.iter_mut().zip(passphrase.bytes());
            Ok(pairs.map(|(slot, byte)| *slot = byte).count())
        })
        .ok()
        .context(if key.contains("ENCRYPTED") {
            "the key is encrypted, and its passphrase is missing or wrong; see --passphrase-file"
        } else {
            "the key file holds no private key in PEM form"
        })?;
        let certificates = X509::stack_from_pem(normalise_pem(certificates).as_bytes()).ok();
        let certificate = certificates
            .filter(|found| !found.is_empty())
            .context("there is no certificate in PEM form; see --cert")?
            .into_iter()
            .find(|it| it.public_key().is_ok_and(|public| public.public_eq(&key)))
            .context("the certificate does not belong to the key")?;
        Self::new(key, certificate)
    }
}

/// Returns the certificates in a DER or PEM file, ignoring anything else, such as a private key.
pub fn certificates_in(file: &[u8]) -> Vec<X509> {
    let from_pem =
        || X509::stack_from_pem(normalise_pem(&text::decode(file).ok()?).as_bytes()).ok();
    X509::from_der(file).map_or_else(|_| from_pem().unwrap_or_default(), |only| vec![only])
}

/// Removes the indentation of a pasted block, and normalises the line endings.
fn normalise_pem(pem: &str) -> String {
    pem.lines().flat_map(|line| [line.trim(), "\n"]).collect()
}
