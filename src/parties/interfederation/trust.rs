//! Fetching a federation's document, and the checks that aggregates and MDQ answers share.

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use flate2::read::MultiGzDecoder;
use url::Url;

use super::Federation;
use crate::{
    base::{
        bytes,
        clock::{self, Time},
        crypto::keys::certificates_in,
        net::fetch::Call,
    },
    saml::{self, MetadataRoot},
};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The bytes that a pinned certificate has verified.
pub struct Signed {
    pub xml: String,
    /// The fingerprint of that certificate.
    pub signer: String,
}

/// A federation's pinned certificates from the settings, in DER.
pub struct Pins(Vec<Vec<u8>>);

impl Pins {
    pub fn of(federation: Federation) -> Result<Self> {
        let mut pins = Vec::new();
        for path in &federation.settings.certificates {
            let file =
                std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
            let found = certificates_in(&file);
            ensure!(
                !found.is_empty(),
                "{} holds no certificate in PEM or DER",
                path.display()
            );
            for certificate in found {
                pins.push(certificate.to_der()?);
            }
        }
        Ok(Self(pins))
    }

    pub fn include(&self, signer: &str) -> bool {
        self.0.iter().any(|der| bytes::fingerprint([der]) == signer)
    }

    /// Verifies a reply's body, which may be gzipped, with each certificate in turn. This blocks.
    pub fn verify(&self, body: Vec<u8>, size_limit: u64) -> Result<Signed> {
        let xml = saml::decode_xml(&inflated(body, size_limit)?)?;
        let mut causes = Vec::new();
        for der in &self.0 {
            match saml::signed_root(&xml, std::slice::from_ref(der)) {
                Ok(xml) => {
                    return Ok(Signed {
                        xml,
                        signer: bytes::fingerprint([der]),
                    });
                }
                Err(error) => causes.push(error.to_string()),
            }
        }
        causes.dedup();
        bail!("{}", causes.join("; with the next certificate, "))
    }
}

pub fn request(url: Url, size_limit: u64) -> Call {
    Call {
        headers: vec![
            ("Accept", "application/samlmetadata+xml, */*;q=0.1".into()),
            ("Accept-Encoding", "gzip".into()),
        ],
        size_limit,
        is_signed: true,
        ..Call::new("GET", url)
    }
}

/// Decompresses the body if it is gzip. That is told from its content, so that a `.xml.gz` file is
/// read as well as a compressed reply.
fn inflated(body: Vec<u8>, size_limit: u64) -> Result<Vec<u8>> {
    if !body.starts_with(&GZIP_MAGIC) {
        return Ok(body);
    }
    let mut plain = Vec::new();
    (MultiGzDecoder::new(body.as_slice()).take(size_limit + 1))
        .read_to_end(&mut plain)
        .context("the reply is not valid gzip")?;
    ensure!(
        plain.len() as u64 <= size_limit,
        "the inflated reply is over the limit of {} MiB",
        size_limit >> 20
    );
    Ok(plain)
}

/// Returns the root's `validUntil`, which must be there and within `max_validity`. Otherwise a
/// stolen old copy could be replayed for ever (saml2int SDP-MD03).
pub fn valid_until(federation: Federation, root: &MetadataRoot, now: Time) -> Result<Time> {
    let end = root
        .valid_until
        .context("the metadata has no validUntil on its root")?;
    let longest = federation.settings.max_validity;
    ensure!(
        end - now <= longest.0 + clock::SKEW,
        "the metadata's validUntil, {}, is more than max_validity ({longest}) ahead",
        clock::rfc3339(end)
    );
    Ok(end)
}
