//! The keys of a service provider's role (Metadata 2.4.1.1).

use roxmltree::Node;

use super::certificate::pasted_key;
use crate::{
    base::clock::Time,
    saml::{Error, PublicKey, error::malformed, public_key::KeyKind, uri::ns, xml::Lookup},
};

/// The limit on a role's keys. A bad signature is tried with each, so this bounds a request's cost.
const MAX_KEYS: usize = 32;
/// The elements of a KeyDescriptor whose text names or describes a key.
const NO_KEYS: [&str; 5] = [
    "KeyName",
    "X509SubjectName",
    "X509IssuerSerial",
    "X509SKI",
    "EncryptionMethod",
];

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
    /// Whether a key that may be meant for encryption cannot be read, and there is no other.
    pub is_encryption_unreadable: bool,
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
            let key = if serves(descriptor, "signing") || serves(descriptor, "encryption") {
                public_key(descriptor)
            } else {
                Err(malformed("a key's use is neither signing nor encryption"))
            };
            match key {
                Ok(key) => keys.add(key, descriptor, now),
                Err(cause) => keys.pass_over(&cause, descriptor),
            }
        }
        keys.is_encryption_unreadable &= keys.encryption.is_empty();
        if keys.signing.is_empty() {
            keys.warn("it has no usable signing key, so signed requests are refused".into());
        }
        if keys.is_encryption_unreadable {
            keys.warn(
"its encryption key cannot be read, so assertions go unencrypted until it is corrected"
                    .into(),
            );
        } else if keys.encryption.is_empty() {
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
        if serves(descriptor, "encryption") && key.kind == KeyKind::Rsa {
            let methods = descriptor.all(ns::MD, "EncryptionMethod");
            self.encryption.push(EncryptionKey {
                key: key.clone(),
                methods: methods
                    .filter_map(|it| it.value_of("Algorithm"))
                    .map(str::to_owned)
                    .collect(),
            });
        }
        if serves(descriptor, "signing") {
            self.signing.push(key);
        }
    }

    fn pass_over(&mut self, cause: &Error, descriptor: Node) {
        let is_for_signing_only =
            serves(descriptor, "signing") && !serves(descriptor, "encryption");
        self.is_encryption_unreadable |=
            matches!(cause, Error::Malformed(_)) && !is_for_signing_only && holds_key(descriptor);
        self.warn(format!("{cause}, so it is not used"));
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
        .flat_map(|data| data.all(ns::DS, "X509Certificate"))
        .map(Lookup::content)
        .find(|text| !text.is_empty())
        .ok_or_else(|| malformed("a key is not given as a certificate"))?;
    pasted_key(&certificate)
}

/// Returns whether a KeyDescriptor holds something that could be a key, in whatever element. One
/// that is empty, or only names a key, does not.
fn holds_key(descriptor: Node) -> bool {
    let is_no_key = |node: Node| NO_KEYS.contains(&node.tag_name().name());
    (descriptor.descendants())
        .filter(|node| node.is_element() && !node.content().is_empty())
        .any(|node| !node.ancestors().any(is_no_key))
}

/// Returns whether a KeyDescriptor is for this purpose. Without `use` it is for both.
fn serves(descriptor: Node, purpose: &str) -> bool {
    (descriptor.value_of("use")).is_none_or(|it| it.eq_ignore_ascii_case(purpose))
}
