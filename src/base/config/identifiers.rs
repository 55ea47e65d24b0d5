//! `[identifiers.shibboleth]`: how a Shibboleth IdP that we replace computed its identifiers.

use std::path::PathBuf;

use serde::Deserialize;

use super::{Validator, attributes::validate_entry_attribute};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct IdentifierSettings {
    pub shibboleth: Option<ShibbolethSettings>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct ShibbolethSettings {
    pub salt_file: PathBuf,
    /// The attribute of the old directory from which identifiers were computed.
    pub source: String,
}

impl Default for ShibbolethSettings {
    fn default() -> Self {
        Self {
            salt_file: PathBuf::new(),
            source: "uid".into(),
        }
    }
}

impl IdentifierSettings {
    pub(super) fn validate(&mut self, validator: &mut Validator) {
        if let Some(shibboleth) = &mut self.shibboleth {
            let key = "identifiers.shibboleth.source";
            validate_entry_attribute(validator, key, &shibboleth.source);
        }
    }
}
