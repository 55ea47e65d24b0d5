//! The kinds of NameID that we issue.

use serde::{Deserialize, Serialize};

use crate::saml::uri;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NameKind {
    Transient,
    Persistent,
    Email,
    Username,
}

impl NameKind {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Transient => "transient",
            Self::Persistent => "persistent",
            Self::Email => "email",
            Self::Username => "username",
        }
    }

    pub fn format(self) -> &'static str {
        match self {
            Self::Transient => uri::NAMEID_TRANSIENT,
            Self::Persistent => uri::NAMEID_PERSISTENT,
            Self::Email => uri::NAMEID_EMAIL,
            Self::Username => uri::NAMEID_UNSPECIFIED,
        }
    }

    /// Returns the kind with this format, if it is one that any service provider may have.
    pub fn opaque(format: &str) -> Option<Self> {
        [Self::Transient, Self::Persistent]
            .into_iter()
            .find(|kind| kind.format() == format)
    }
}
