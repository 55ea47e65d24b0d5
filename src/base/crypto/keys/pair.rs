//! A private key with its certificate, as SAML uses them.

use anyhow::{Context, Result, bail, ensure};
use openssl::{
    asn1::Asn1Time,
    bn::BigNum,
    ec::{EcGroup, EcKey},
    hash::MessageDigest,
    nid::Nid,
    pkey::{Id, PKey, Private},
    rsa::Rsa,
    x509::{X509, X509Name, extension::SubjectAlternativeName},
};
use serde::{Deserialize, Serialize};
use url::Host;

use crate::base::{
    bytes,
    clock::{SKEW, Span, Time},
};

/// SAML trusts the key, not the certificate, so a long life spares needless rollovers.
const CERTIFICATE_LIFETIME: Span = Span::days(20 * 365);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Rsa,
    EcdsaP256,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Pem", into = "Pem")]
pub struct KeyPair {
    pub algorithm: Algorithm,
    pub key: PKey<Private>,
    pub certificate_der: Vec<u8>,
    pem: Pem,
}

#[derive(Clone, Serialize, Deserialize)]
struct Pem {
    key: String,
    certificate: String,
}

impl KeyPair {
    /// Generates an RSA-3072 or P-256 key with a self-signed certificate.
    pub fn generate(algorithm: Algorithm, common_name: &str, now: Time) -> Result<Self> {
        Self::self_signed(algorithm, common_name, None, now)
    }

    /// Generates a P-256 key with a self-signed certificate for `host`, for TLS between nodes.
    pub fn generate_for_host(common_name: &str, host: &Host, now: Time) -> Result<Self> {
        Self::self_signed(Algorithm::EcdsaP256, common_name, Some(host), now)
    }

    fn self_signed(
        algorithm: Algorithm,
        common_name: &str,
        host: Option<&Host>,
        now: Time,
    ) -> Result<Self> {
        let key = match algorithm {
            Algorithm::Rsa => PKey::from_rsa(Rsa::generate(3072)?)?,
            Algorithm::EcdsaP256 => {
                let curve = EcGroup::from_curve_name(Nid::X9_62_PRIME256V1)?;
                PKey::from_ec_key(EcKey::generate(&curve)?)?
            }
        };
        let mut name = X509Name::builder()?;
        // X.509 allows 64 characters, and a host name may be longer.
        let common_name: String = common_name.chars().take(64).collect();
        name.append_entry_by_nid(Nid::COMMONNAME, &common_name)?;
        let name = name.build();

        let mut certificate = X509::builder()?;
        certificate.set_version(2)?;
        let serial = BigNum::from_slice(&bytes::random::<16>())?.to_asn1_integer()?;
        certificate.set_serial_number(&serial)?;
        certificate.set_subject_name(&name)?;
        certificate.set_issuer_name(&name)?;
        let from = Asn1Time::from_unix((now - SKEW).timestamp())?;
        let until = Asn1Time::from_unix((now + CERTIFICATE_LIFETIME).timestamp())?;
        certificate.set_not_before(&from)?;
        certificate.set_not_after(&until)?;
        certificate.set_pubkey(&key)?;
        if let Some(host) = host {
            let mut names = SubjectAlternativeName::new();
            match host {
                Host::Domain(name) => names.dns(name),
                address => names.ip(&address.to_string()),
            };
            let names = names.build(&certificate.x509v3_context(None, None))?;
            certificate.append_extension(names)?;
        }
        certificate.sign(&key, MessageDigest::sha256())?;
        Self::new(key, certificate.build())
    }

    pub fn from_pem(key: &str, certificate: &str) -> Result<Self> {
        // With no passphrase given, OpenSSL would ask for one on the terminal.
        let key = PKey::private_key_from_pem_passphrase(key.as_bytes(), b"")
            .context("the key is not an unencrypted private key in PEM form")?;
        let certificate =
            X509::from_pem(certificate.as_bytes()).context("the certificate is not in PEM form")?;
        Self::new(key, certificate)
    }

    pub(super) fn new(key: PKey<Private>, certificate: X509) -> Result<Self> {
        let is_p256 = |key: EcKey<Private>| key.group().curve_name() == Some(Nid::X9_62_PRIME256V1);
        let algorithm = match key.id() {
            Id::RSA if key.bits() >= 2048 => Algorithm::Rsa,
            Id::EC if key.ec_key().is_ok_and(is_p256) => Algorithm::EcdsaP256,
            _ => bail!("the key is neither RSA with at least 2,048 bits nor ECDSA P-256"),
        };
        ensure!(
            certificate.public_key()?.public_eq(&key),
            "the certificate does not belong to the key"
        );
        let pem = Pem {
            key: String::from_utf8(key.private_key_to_pem_pkcs8()?)?,
            certificate: String::from_utf8(certificate.to_pem()?)?,
        };
        Ok(Self {
            algorithm,
            certificate_der: certificate.to_der()?,
            key,
            pem,
        })
    }

    pub fn certificate_pem(&self) -> &str {
        &self.pem.certificate
    }
}

impl TryFrom<Pem> for KeyPair {
    type Error = anyhow::Error;

    fn try_from(pem: Pem) -> Result<Self> {
        Self::from_pem(&pem.key, &pem.certificate)
    }
}

impl From<KeyPair> for Pem {
    fn from(pair: KeyPair) -> Self {
        pair.pem
    }
}
