//! The public key in someone else's certificate.
//!
//! OpenSSL 3 is slow to load a certificate, and most entities of an aggregate never send a request.
//! So the key's type, size and expiry are read straight from the DER, and OpenSSL sees the
//! key only when it is first used.

use std::sync::{Arc, OnceLock};

use openssl::{
    pkey::{PKey, Public},
    rsa::Rsa,
    x509::X509,
};

use super::{
    Error,
    error::{malformed, untrusted},
};
use crate::base::clock::{self, Time};

const MIN_RSA_BITS: usize = 2048;
const OID_RSA: &[u8] = &[0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 1, 1];
const OID_EC: &[u8] = &[0x2a, 0x86, 0x48, 0xce, 0x3d, 2, 1];
/// The OIDs of P-256, P-384 and P-521.
const OID_CURVES: [&[u8]; 3] = [
    &[0x2a, 0x86, 0x48, 0xce, 0x3d, 3, 1, 7],
    &[0x2b, 0x81, 4, 0, 0x22],
    &[0x2b, 0x81, 4, 0, 0x23],
];
const TAG_VERSION: u8 = 0xa0;
const TAG_UTC_TIME: u8 = 0x17;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum KeyKind {
    Rsa,
    Ec,
}

/// A key that is strong enough to use. Clones share the loaded key.
#[derive(Clone, Debug)]
pub struct PublicKey {
    pub certificate_der: Arc<[u8]>,
    /// When the certificate expires. That is only worth a warning, as it merely holds the key.
    pub expires: Option<Time>,
    pub(super) kind: KeyKind,
    loaded: Arc<OnceLock<Option<PKey<Public>>>>,
}

impl PublicKey {
    /// Reads the certificate that `der` begins with. The error is [`Error::Untrusted`] for a key
    /// that was read, but is too weak or of another kind.
    pub(super) fn from_certificate(der: &[u8]) -> Result<Self, Error> {
        let der = first_value(der).ok_or_else(unreadable)?;
        let fields = CertificateFields::of(der).ok_or_else(unreadable)?;
        let kind = match fields.algorithm {
            OID_RSA => match rsa_bits(fields.key).ok_or_else(unreadable)? {
                MIN_RSA_BITS.. => KeyKind::Rsa,
                bits => {
                    return Err(untrusted(format!(
                        "an RSA key has {bits} bits, fewer than the {MIN_RSA_BITS} required"
                    )));
                }
            },
            OID_EC if OID_CURVES.contains(&fields.parameter) => KeyKind::Ec,
            _ => {
                return Err(untrusted(
                    "a key is neither RSA nor on the curve P-256, P-384 or P-521",
                ));
            }
        };
        Ok(Self {
            certificate_der: der.into(),
            expires: fields.not_after,
            kind,
            loaded: Arc::default(),
        })
    }

    pub(super) fn load(&self) -> Result<&PKey<Public>, Error> {
        let der = &self.certificate_der;
        let load = || match self.kind {
            // This form needs none of the decoders that make a certificate slow.
            KeyKind::Rsa => PKey::from_rsa(
                Rsa::public_key_from_der_pkcs1(CertificateFields::of(der)?.key).ok()?,
            )
            .ok(),
            KeyKind::Ec => X509::from_der(der).ok()?.public_key().ok(),
        };
        self.loaded
            .get_or_init(load)
            .as_ref()
            .ok_or_else(unreadable)
    }
}

fn unreadable() -> Error {
    malformed("a certificate cannot be read")
}

/// The parts of a certificate that matter here (RFC 5280, section 4.1).
struct CertificateFields<'a> {
    not_after: Option<Time>,
    algorithm: &'a [u8],
    parameter: &'a [u8],
    key: &'a [u8],
}

impl<'a> CertificateFields<'a> {
    fn of(der: &'a [u8]) -> Option<Self> {
        let (_, certificate) = der_values(der).next()?;
        let (_, signed) = der_values(certificate).next()?;
        let mut fields = der_values(signed).skip_while(|(tag, _)| *tag == TAG_VERSION);
        let (_, validity) = fields.nth(3)?;
        let (_, key_info) = fields.nth(1)?;
        let mut key_info = der_values(key_info);
        let mut algorithm = der_values(key_info.next()?.1);
        let (tag, not_after) = der_values(validity).nth(1)?;
        let century = match (tag, not_after) {
            (TAG_UTC_TIME, [b'5'..=b'9', ..]) => "19",
            (TAG_UTC_TIME, _) => "20",
            _ => "",
        };
        let not_after = format!("{century}{}", String::from_utf8_lossy(not_after));
        Some(Self {
            not_after: clock::parse_generalized(&not_after),
            algorithm: algorithm.next()?.1,
            parameter: algorithm.next().unwrap_or_default().1,
            // A BIT STRING opens with its count of unused bits.
            key: key_info.next()?.1.get(1..)?,
        })
    }
}

fn rsa_bits(key: &[u8]) -> Option<usize> {
    let (_, modulus) = der_values(der_values(key).next()?.1).next()?;
    let mut bytes = modulus.iter().skip_while(|byte| **byte == 0);
    let top = bytes.next()?.ilog2() as usize + 1;
    Some(top + 8 * bytes.count())
}

/// Returns the first DER value with its tag and length, and without what follows it.
fn first_value(der: &[u8]) -> Option<&[u8]> {
    let (_, content) = der_values(der).next()?;
    let length_digits = der.get(1)?.saturating_sub(0x80);
    der.get(..2 + usize::from(length_digits) + content.len())
}

/// Yields the tag and content of each DER value in turn, and stops at the first broken one.
fn der_values(mut der: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&[tag, first], rest) = der.split_first_chunk()?;
        let (length, rest) = match first {
            0..=0x7f => (usize::from(first), rest),
            0x81..=0x83 => {
                let (digits, rest) = rest.split_at_checked(usize::from(first & 0x7f))?;
                let length = (digits.iter()).fold(0, |sum, digit| sum << 8 | usize::from(*digit));
                (length, rest)
            }
            _ => return None,
        };
        let (content, rest) = rest.split_at_checked(length)?;
        der = rest;
        Some((tag, content))
    })
}
