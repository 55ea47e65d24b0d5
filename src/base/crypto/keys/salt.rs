//! The salt from which a Shibboleth IdP computed its identifiers.

use std::io::ErrorKind;

use anyhow::{Context, Result, ensure};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Serialize};

use crate::base::{config::ShibbolethSettings, secret::Secret};

const MAX_BYTES: usize = 4096;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Salt(Vec<u8>);

impl Salt {
    /// Reads the salt file, or returns `None` if there is no such file. Spaces belong to the salt,
    /// as they do in Shibboleth.
    pub fn read(settings: &ShibbolethSettings) -> Result<Option<Self>> {
        let path = &settings.salt_file;
        if path
            .metadata()
            .is_err_and(|it| it.kind() == ErrorKind::NotFound)
        {
            return Ok(None);
        }
        Self::parse(Secret::read(path)?.expose(), settings.encoded_salt)
            .with_context(|| format!("the salt in {} cannot be used", path.display()))
            .map(Some)
    }

    fn parse(line: &str, is_encoded: bool) -> Result<Self> {
        ensure!(
            !line.contains(['\r', '\n']) && !line.contains("idp.persistentId."),
            "the file must hold only the property's value, on one line"
        );
        ensure!(line.len() <= MAX_BYTES, "it is over the limit of 4 KiB");
        if !is_encoded {
            return Ok(Self(line.into()));
        }
        let decoded = Self::try_from(line.trim().to_owned()).ok();
        decoded
            .filter(|salt| !salt.0.is_empty())
            .context("encoded_salt is set, but it is not in base64")
    }

    pub fn expose(&self) -> &[u8] {
        &self.0
    }
}

impl TryFrom<String> for Salt {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let bytes = STANDARD.decode(text);
        bytes.map(Self).map_err(|_| "the salt is not in base64")
    }
}

impl From<Salt> for String {
    fn from(salt: Salt) -> Self {
        STANDARD.encode(salt.0)
    }
}
