//! `[identifiers.shibboleth]`: how a Shibboleth IdP that we replace computed its identifiers.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{Validator, attributes::validate_entry_attribute};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct IdentifierSettings {
    pub shibboleth: Option<ShibbolethSettings>,
}

/// Whose way of making pairwise identifiers a service provider gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum IdentifierScheme {
    #[default]
    Own,
    Shibboleth,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct ShibbolethSettings {
    pub salt_file: PathBuf,
    /// Whether the file holds the salt in base64, as Shibboleth's `encodedSalt` does.
    pub encoded_salt: bool,
    /// The attribute of the old directory from which identifiers were computed.
    pub source: String,
    pub algorithm: DigestAlgorithm,
    /// The encoding of the persistent NameID and eduPersonTargetedID.
    pub encoding: DigestEncoding,
    /// The encoding of `pairwise-id`, whose syntax has no room for all of base64.
    pub pairwise_encoding: DigestEncoding,
}

/// A digest, under our name for it or Java's.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DigestAlgorithm {
    #[serde(alias = "SHA", alias = "SHA1", alias = "SHA-1")]
    Sha1,
    #[serde(alias = "SHA256", alias = "SHA-256")]
    Sha256,
    #[serde(alias = "SHA384", alias = "SHA-384")]
    Sha384,
    #[serde(alias = "SHA512", alias = "SHA-512")]
    Sha512,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DigestEncoding {
    #[serde(alias = "BASE32")]
    Base32,
    #[serde(alias = "BASE64")]
    Base64,
}

impl Default for ShibbolethSettings {
    fn default() -> Self {
        Self {
            salt_file: PathBuf::new(),
            encoded_salt: false,
            source: "uid".into(),
            algorithm: DigestAlgorithm::Sha1,
            encoding: DigestEncoding::Base64,
            pairwise_encoding: DigestEncoding::Base32,
        }
    }
}

impl IdentifierSettings {
    /// Returns whether the settings have all that a scheme needs.
    pub fn supports(&self, scheme: IdentifierScheme) -> bool {
        scheme == IdentifierScheme::Own || self.shibboleth.is_some()
    }

    pub(super) fn validate(&mut self, validator: &mut Validator) {
        let Some(shibboleth) = &mut self.shibboleth else {
            return;
        };
        validator.require(
            !shibboleth.salt_file.as_os_str().is_empty(),
            "identifiers.shibboleth.salt_file",
            "name the file that holds the value of idp.persistentId.salt",
        );
        validator.resolve_paths([&mut shibboleth.salt_file]);
        let key = "identifiers.shibboleth.source";
        validate_entry_attribute(validator, key, &shibboleth.source);
    }
}
