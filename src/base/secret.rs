//! Text that must not reach a log.

use std::{fmt, path::Path};

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::os::files;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Secret(String);

impl Secret {
    /// Reads a one-line file. The line ending that editors add is no part of the secret.
    pub fn read(path: &Path) -> Result<Self> {
        let secret = Self::from_line(&files::read_text(path)?);
        ensure!(!secret.0.is_empty(), "{} is empty", path.display());
        Ok(secret)
    }

    pub fn from_line(line: &str) -> Self {
        Self(line.trim_end_matches(['\r', '\n']).to_owned())
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("<secret>")
    }
}
