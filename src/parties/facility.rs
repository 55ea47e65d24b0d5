//! A facility: a service provider's metadata, with what the operator has set for it.

use serde::{Deserialize, Serialize};
use url::Url;

use super::{Admission, Admit, NameKind, PartyKey, RelyingParty, relying_party::site_of};
use crate::{
    base::{
        clock::Time,
        config::{IdentifierScheme, Period},
    },
    directory::Record,
    saml::{Encryption, ServiceProvider, Signing},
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
    /// Whether it gets the stored EAAKey, EAAHash as its persistent NameID, and signed assertions.
    pub legacy: bool,
    pub encryption: Encryption,
    pub sign: Signing,
    /// The NameID that it gets where its request leaves that open. With none, its metadata decides.
    pub name_id: Option<NameKind>,
    pub identifiers: IdentifierScheme,
    /// Whether it is kept out of the published metadata and of the lists that people see.
    pub internal: bool,
    pub admit: Admit,
    /// Admits only hard accounts whose ID was seen this recently.
    pub verified_within: Option<Period>,
    /// Whether it needs a second factor, whatever its requests ask for.
    pub require_mfa: bool,
    /// The name to show in place of the one in its metadata.
    pub custom_name: Option<String>,
    pub contact_name: Option<String>,
    pub contact_mail: Option<String>,
    pub landing_url: Option<Url>,
    /// Where a person's browser posts the general part of a proposal.
    pub proposal_url: Option<Url>,
    /// Where the attribute updater sends a person's new details.
    pub update_url: Option<Url>,
    /// Whether the attribute updater calls it. This is never on without an update URL.
    pub dissemination: bool,
    /// The fields that another version of this program stored, so that saving does not lose them.
    #[serde(flatten)]
    pub unknown: serde_json::Map<String, serde_json::Value>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            enabled: true,
            release: "umbrella".into(),
            legacy: false,
            encryption: Encryption::Auto,
            sign: Signing::Auto,
            name_id: None,
            identifiers: IdentifierScheme::Own,
            internal: false,
            admit: Admit::Any,
            verified_within: None,
            require_mfa: false,
            custom_name: None,
            contact_name: None,
            contact_mail: None,
            landing_url: None,
            proposal_url: None,
            update_url: None,
            dissemination: false,
            unknown: serde_json::Map::new(),
        }
    }
}

/// A facility as the directory holds it.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct FacilityRecord {
    pub entity_id: String,
    pub settings: Settings,
    pub metadata: String,
    pub valid_until: Option<Time>,
    pub added: Option<Time>,
    /// The ID of the feed that refreshes its metadata.
    pub feed: Option<String>,
}

impl FacilityRecord {
    /// The lookup key of the facilities whose metadata has a `validUntil`.
    pub const EXPIRING: &str = "facility-expires";
    /// The lookup key of the facilities whose dissemination is on.
    pub const GETS_UPDATES: &str = "facility-gets-updates";
}

impl Record for FacilityRecord {
    const KIND: &'static str = "facility";

    fn id(&self) -> String {
        PartyKey::of(&self.entity_id).as_str().to_owned()
    }

    fn lookups(&self) -> Vec<String> {
        let expiring = self.valid_until.map(|_| Self::EXPIRING.to_owned());
        let gets_updates = (self.settings.dissemination).then(|| Self::GETS_UPDATES.to_owned());
        [expiring, gets_updates, self.feed.clone()]
            .into_iter()
            .flatten()
            .collect()
    }
}

impl Facility {
    pub fn entity_id(&self) -> &str {
        &self.sp.entity_id
    }

    pub fn key(&self) -> PartyKey {
        PartyKey::of(self.entity_id())
    }

    /// Returns whether its assertions go unencrypted only because its key cannot be read.
    pub(super) fn lacks_readable_key(&self) -> bool {
        self.sp.is_encryption_unreadable && self.settings.encryption != Encryption::Off
    }

    /// Returns the name that people see.
    pub fn name(&self) -> String {
        let host = || Some(Url::parse(self.entity_id()).ok()?.host_str()?.to_owned());
        (self.settings.custom_name.clone())
            .or_else(|| self.sp.display_name.clone())
            .or_else(host)
            .unwrap_or_else(|| self.entity_id().to_owned())
    }

    /// Returns the page where a person starts at the facility.
    pub fn landing_url(&self) -> String {
        (self.settings.landing_url.clone().map(String::from))
            .or_else(|| self.sp.information_url.clone())
            .or_else(|| site_of(self.sp.default_acs()))
            .unwrap_or_default()
    }

    pub fn relying_party(&self) -> RelyingParty {
        RelyingParty {
            id: self.entity_id().to_owned(),
            name: self.name(),
            description: self.sp.description.clone(),
            landing_url: self.landing_url(),
            privacy_url: self.sp.privacy_url.clone(),
            admission: Admission {
                admit: self.settings.admit,
                verified_within: self.settings.verified_within,
            },
            require_mfa: self.settings.require_mfa,
        }
    }

    /// Returns the kind of NameID for a request that leaves it open.
    pub fn default_name_kind(&self) -> NameKind {
        let mut listed = self.sp.name_id_formats.iter();
        (self.settings.name_id)
            .or(self.settings.legacy.then_some(NameKind::Persistent))
            .or_else(|| listed.find_map(|format| NameKind::opaque(format)))
            .unwrap_or(NameKind::Transient)
    }

    /// Returns what is signed. The old Umbrella signed every assertion, whatever the metadata said.
    pub fn signing(&self) -> Signing {
        match self.settings.sign {
            Signing::Auto if self.settings.legacy => Signing::Both,
            chosen => chosen,
        }
    }

    pub fn has_expired(&self, now: Time) -> bool {
        self.sp.valid_until.is_some_and(|until| until <= now)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn settings_of_another_release_keep_their_fields_and_gain_defaults() {
        let stored = json!({"entity_id": "urn:a", "metadata": "", "settings": {"legacy": true, "colour": "red"}});
        let record: FacilityRecord = serde_json::from_value(stored).unwrap();
        let saved = &serde_json::to_value(record).unwrap()["settings"];
        assert_eq!(
            (&saved["legacy"], &saved["colour"]),
            (&json!(true), &json!("red"))
        );
        assert_eq!(
            (&saved["enabled"], &saved["dissemination"]),
            (&json!(true), &json!(false))
        );
    }
}
