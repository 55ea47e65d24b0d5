//! A facility: a service provider's metadata, with what the operator has set for it.

use serde::{Deserialize, Serialize};

use super::Admit;
use crate::{
    bytes,
    clock::Time,
    config::Period,
    directory::Record,
    saml::{Encryption, ServiceProvider},
};

pub struct Facility {
    pub sp: ServiceProvider,
    pub settings: Settings,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub enabled: bool,
    /// The name of a release profile.
    pub release: String,
    /// Gets the stored EAAKey, and EAAHash as its persistent NameID.
    pub legacy: bool,
    pub encryption: Encryption,
    pub admit: Admit,
    /// Admits only hard accounts whose ID was seen this recently.
    pub verified_within: Option<Period>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            enabled: true,
            release: "umbrella".into(),
            legacy: false,
            encryption: Encryption::Auto,
            admit: Admit::Any,
            verified_within: None,
        }
    }
}

/// A short name for an entityID: its SHA-1 in hex, as SAML artifacts and MDQ also have it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct FacilityKey(String);

impl FacilityKey {
    pub fn of(entity_id: &str) -> Self {
        Self(bytes::sha1_hex(entity_id.as_bytes()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// A facility as the directory holds it.
#[derive(Serialize, Deserialize)]
pub(super) struct FacilityRecord {
    pub entity_id: String,
    pub settings: Settings,
    pub metadata: String,
}

impl Record for FacilityRecord {
    const KIND: &'static str = "facility";

    fn id(&self) -> String {
        FacilityKey::of(&self.entity_id).0
    }
}

impl Facility {
    pub fn entity_id(&self) -> &str {
        &self.sp.entity_id
    }

    pub fn key(&self) -> FacilityKey {
        FacilityKey::of(self.entity_id())
    }

    /// What people see the facility called.
    pub fn name(&self) -> String {
        let host = || {
            Some(
                url::Url::parse(self.entity_id())
                    .ok()?
                    .host_str()?
                    .to_owned(),
            )
        };
        self.sp
            .display_name
            .clone()
            .or_else(host)
            .unwrap_or_else(|| self.entity_id().to_owned())
    }

    /// Where a person starts at the facility.
    pub fn landing_url(&self) -> String {
        let site = || {
            Some(
                url::Url::parse(self.sp.default_acs())
                    .ok()?
                    .join("/")
                    .ok()?
                    .into(),
            )
        };
        self.sp
            .information_url
            .clone()
            .or_else(site)
            .unwrap_or_default()
    }

    pub fn has_expired(&self, now: Time) -> bool {
        self.sp.valid_until.is_some_and(|until| until <= now)
    }
}
