//! A relying party: whatever a person can sign in to, by any protocol.

use serde::{Deserialize, Serialize};
use url::Url;

use super::admission::Admission;
use crate::{
    base::{bytes, clock::Time, failure::Failure},
    directory::Account,
};

/// All that the sign-in engine and its pages know of a facility or a service.
pub struct RelyingParty {
    /// A facility's entityID, or a service's ID. Consents are remembered under its [`PartyKey`].
    pub id: String,
    pub name: String,
    pub description: Option<String>,
    /// The page where a person starts at the relying party.
    pub landing_url: String,
    pub privacy_url: Option<String>,
    pub admission: Admission,
    /// Whether it needs a second factor, whatever its requests ask for.
    pub require_mfa: bool,
}

impl RelyingParty {
    pub fn key(&self) -> PartyKey {
        PartyKey::of(&self.id)
    }

    pub fn admits(&self, account: &Account, now: Time) -> bool {
        self.admission.admits(account, &self.id, now)
    }

    /// Returns the failure of a sign-in whose return address the party has dropped since it began.
    pub fn endpoint_changed() -> Failure {
        Failure::invalid("The facility has changed its address. Please start again there.")
    }
}

/// Returns the root of the site that `endpoint` is on, for a party that names no landing page.
pub(super) fn site_of(endpoint: &str) -> Option<String> {
    Some(Url::parse(endpoint).ok()?.join("/").ok()?.into())
}

/// A relying party's key: the SHA-1 of its ID in hex, which is also how MDQ names entities.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct PartyKey(String);

impl PartyKey {
    pub fn of(id: &str) -> Self {
        Self(bytes::sha1_hex(id.as_bytes()))
    }

    /// Parses 40 hex digits, in either letter case.
    pub fn from_hex(text: &str) -> Option<Self> {
        let is_digest = text.len() == 40 && text.bytes().all(|it| it.is_ascii_hexdigit());
        is_digest.then(|| Self(text.to_ascii_lowercase()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}
