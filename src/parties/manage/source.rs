//! The origin of a facility's metadata: its URL, and the certificates that must have signed it.

use std::io::Read;

use serde::{Deserialize, Serialize};
use url::Url;

use crate::{
    base::{
        cause,
        crypto::keys::certificates_in,
        failure::{Failure, Result},
    },
    saml,
};

/// Where metadata is fetched from, and how it is verified.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Source {
    pub url: Url,
    pub pin: Option<Pin>,
    pub size_limit: u64,
}

/// Certificates in PEM form, one of which must have signed the metadata.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Pin(pub(super) String);

impl Pin {
    /// Reads the certificates of a PEM or DER file. Anything else in it, such as a private key, is
    /// discarded.
    pub fn read(file: &[u8]) -> Result<Self> {
        let certificates = certificates_in(file);
        if certificates.is_empty() {
            let sentence = "The certificate is not in PEM or DER form.";
            return Err(Failure::field("certificate", sentence));
        }
        let pem: Vec<u8> = certificates
            .iter()
            .flat_map(|it| it.to_pem())
            .flatten()
            .collect();
        Ok(Self(String::from_utf8_lossy(&pem).into()))
    }

    /// Verifies the metadata, and returns only what the signature covers.
    pub(super) fn signed_part(&self, metadata: impl Read) -> Result<String> {
        let certificates = certificates_in(self.0.as_bytes());
        let certificates: Vec<_> = certificates.iter().flat_map(|it| it.to_der()).collect();
        let mut bytes = Vec::new();
        metadata
            .take(saml::MAX_AGGREGATE + 1)
            .read_to_end(&mut bytes)
            .map_err(|error| unusable(cause::of(&error)))?;
        let xml = saml::decode_xml(&bytes).map_err(unusable)?;
        drop(bytes);
        saml::signed_root(&xml, &certificates).map_err(unusable)
    }
}

pub(super) fn unusable(cause: impl std::fmt::Display) -> Failure {
    Failure::invalid(format!("The metadata cannot be used: {cause}."))
}
