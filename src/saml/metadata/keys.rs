//! The keys of a service provider's role (Metadata 2.4.1.1).

use roxmltree::Node;

use crate::{
    base::clock::Time,
    saml::{
        Error, PublicKey,
        error::malformed,
        public_key::KeyKind,
        uri::ns,
        xml::{Lookup, value},
    },
};

/// The limit on a role's keys. A bad signature is tried with each, so this bounds a request's cost.
const MAX_KEYS: usize = 32;

/// An RSA key, with the algorithms that its owner lists for it, best first.
#[derive(Clone, Debug)]
pub struct EncryptionKey {
    pub key: PublicKey,
    pub methods: Vec<String>,
}

#[derive(Default)]
pub struct Keys {
    pub signing: Vec<PublicKey>,
    pub encryption: Vec<EncryptionKey>,
    pub warnings: Vec<String>,
}

impl Keys {
    pub fn read(role: Node, now: Time) -> Result<Self, Error> {
        let mut keys = Self::default();
        for (position, descriptor) in role.all(ns::MD, "KeyDescriptor").enumerate() {
            if position >= MAX_KEYS {
                return Err(Error::TooLarge(format!(
                    "it has more than the limit of {MAX_KEYS} keys"
                )));
            }
            match public_key(descriptor) {
                Ok(key) => keys.add(key, descriptor, now),
                Err(cause) => keys.warn(format!("{cause}, so it is not used")),
            }
        }
        if keys.signing.is_empty() {
            keys.warn("it has no usable signing key, so signed requests are refused".into());
        }
        if keys.encryption.is_empty() {
            keys.warn("it has no usable encryption key, so assertions are not encrypted".into());
        }
        Ok(keys)
    }

    fn add(&mut self, key: PublicKey, descriptor: Node, now: Time) {
        if let Some(expired) = key.expires.filter(|end| *end < now) {
            let day = expired.date_naive();
            self.warn(format!(
                "a certificate expired on {day}; its key is still used"
            ));
        }
        let serves = |purpose| descriptor.value_of("use").is_none_or(|it| it == purpose);
        if serves("encryption") && key.kind == KeyKind::Rsa {
            let methods = descriptor.all(ns::MD, "EncryptionMethod");
            self.encryption.push(EncryptionKey {
                key: key.clone(),
                methods: methods
                    .filter_map(|it| it.value_of("Algorithm"))
                    .map(str::to_owned)
                    .collect(),
            });
        }
        if serves("signing") {
            self.signing.push(key);
        }
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

/// Reads a KeyDescriptor's key, from its first certificate. Any others are those of its issuers.
fn public_key(descriptor: Node) -> Result<PublicKey, Error> {
    let certificate = (descriptor.all(ns::DS, "KeyInfo"))
        .flat_map(|info| info.all(ns::DS, "X509Data"))
        .find_map(|data| data.first(ns::DS, "X509Certificate"))
        .ok_or_else(|| malformed("a key is not given as a certificate"))?;
    let der = value::from_base64(certificate.content())
        .ok_or_else(|| malformed("a certificate is not valid base64"))?;
    PublicKey::from_certificate(&der)
}
