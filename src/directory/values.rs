//! The typed values of an account: its ID, mail address, status and roles.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::base::{bytes, text};

/// A person's EAAHash, in lower case.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct AccountId(String);

impl AccountId {
    pub fn new(hash: &str) -> Self {
        Self(hash.trim().to_lowercase())
    }

    pub fn generate() -> Self {
        Self(uuid::Uuid::new_v4().to_string())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for AccountId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mail {
    Address(String),
    /// The SHA-1 of the lower-cased address, which is all that the old directory kept.
    Hashed(String),
}

impl Mail {
    pub fn from_stored(value: &str) -> Self {
        if value.len() == 40 && value.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            Self::Hashed(value.to_ascii_lowercase())
        } else {
            Self::Address(value.to_owned())
        }
    }

    pub fn stored(&self) -> &str {
        let (Self::Address(value) | Self::Hashed(value)) = self;
        value
    }

    pub fn hash(address: &str) -> String {
        bytes::sha1_hex(text::fold(address).as_bytes())
    }

    /// Folds a typed name, and writes an international domain in ASCII, so that all spellings of an
    /// address are equal.
    pub fn canonical(typed: &str) -> String {
        let folded = text::fold(typed);
        let in_ascii = folded.rsplit_once('@').and_then(|(user, domain)| {
            Some(format!("{user}@{}", idna::domain_to_ascii(domain).ok()?))
        });
        in_ascii.unwrap_or(folded)
    }

    /// Returns the hashes that the old directory may hold of an address. It hashed an international
    /// domain in the spelling that it was given.
    pub fn hashes(typed: &str) -> Vec<String> {
        let canonical = Self::canonical(typed);
        let in_unicode = canonical.rsplit_once('@').and_then(|(user, domain)| {
            let (domain, outcome) = idna::domain_to_unicode(domain);
            outcome.ok().map(|()| format!("{user}@{domain}"))
        });
        let spellings = [Some(typed), Some(&canonical), in_unicode.as_deref()];
        let mut hashes: Vec<String> = spellings.into_iter().flatten().map(Self::hash).collect();
        hashes.sort_unstable();
        hashes.dedup();
        hashes
    }

    pub fn matches(&self, typed: &str) -> bool {
        match self {
            Self::Address(address) => Self::canonical(address) == Self::canonical(typed),
            Self::Hashed(hash) => Self::hashes(typed).contains(hash),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Active,
    Disabled,
}

impl Status {
    /// Parses a stored status. A missing value means active, and an unknown one means disabled.
    pub fn from_stored(value: Option<&str>) -> Self {
        match value {
            Some(value) if !value.eq_ignore_ascii_case("active") => Self::Disabled,
            _ => Self::Active,
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Disabled => "disabled",
        }
    }
}

/// A staff role. It governs the centre's own pages only.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Admin,
    Manager,
    /// A user officer of the facility with this entityID.
    Officer(String),
    Coach,
    Referee,
    /// A member of the management of the facility with this entityID.
    Management(String),
    /// A beamline expert of the facility with this entityID.
    Expert(String),
}

impl Role {
    /// Returns the entityID of the facility that the role is for.
    pub fn facility(&self) -> Option<&str> {
        match self {
            Self::Officer(facility) | Self::Management(facility) | Self::Expert(facility) => {
                Some(facility)
            }
            Self::Admin | Self::Manager | Self::Coach | Self::Referee => None,
        }
    }
}

impl FromStr for Role {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, facility) = text.split_once(':').unwrap_or((text, ""));
        match (name.to_ascii_lowercase().as_str(), facility) {
            ("admin", "") => Ok(Self::Admin),
            ("manager", "") => Ok(Self::Manager),
            ("officer", facility) if !facility.is_empty() => Ok(Self::Officer(facility.into())),
            ("coach", "") => Ok(Self::Coach),
            ("referee", "") => Ok(Self::Referee),
            ("management", facility) if !facility.is_empty() => {
                Ok(Self::Management(facility.into()))
            }
            ("expert", facility) if !facility.is_empty() => Ok(Self::Expert(facility.into())),
            _ => Err(format!(
                "{text:?} is none of admin, manager, coach, referee, officer:ENTITY_ID, management:ENTITY_ID and expert:ENTITY_ID"
            )),
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Admin => out.write_str("admin"),
            Self::Manager => out.write_str("manager"),
            Self::Officer(facility) => write!(out, "officer:{facility}"),
            Self::Coach => out.write_str("coach"),
            Self::Referee => out.write_str("referee"),
            Self::Management(facility) => write!(out, "management:{facility}"),
            Self::Expert(facility) => write!(out, "expert:{facility}"),
        }
    }
}
