//! The names that a facility is given for a person: NameID and SessionIndex.

use serde::{Deserialize, Serialize};

use crate::{
    base::{bytes, crypto::keys::Keyring},
    parties::{Facility, identifiers},
    saml::{AuthnRequest, LogoutRequest, NameId, uri},
    sso::participants::{Entry, Participants},
};

const SALT_BYTES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NameKind {
    Transient,
    Persistent,
}

impl NameKind {
    fn from_format(format: &str) -> Option<Self> {
        [Self::Transient, Self::Persistent]
            .into_iter()
            .find(|kind| kind.format() == format)
    }

    pub fn format(self) -> &'static str {
        match self {
            Self::Transient => uri::NAMEID_TRANSIENT,
            Self::Persistent => uri::NAMEID_PERSISTENT,
        }
    }
}

pub fn default_name_kind(facility: &Facility) -> NameKind {
    if facility.settings.legacy {
        return NameKind::Persistent;
    }
    let listed = facility
        .sp
        .name_id_formats
        .iter()
        .find_map(|format| NameKind::from_format(format));
    listed.unwrap_or(NameKind::Transient)
}

/// Returns the kind of NameID that a request asks for, or `None` if its NameIDPolicy cannot be met
/// (SAML core, 3.4.1.1).
///
/// AllowCreate does not matter: identifiers are derived, so every one of them exists already.
pub fn requested_name_kind(request: &AuthnRequest, facility: &Facility) -> Option<NameKind> {
    // Another qualifier asks for the identifier that another service knows.
    if request
        .sp_name_qualifier
        .as_ref()
        .is_some_and(|qualifier| qualifier != facility.entity_id())
    {
        return None;
    }
    match request.name_id_format.as_deref() {
        None | Some(uri::NAMEID_UNSPECIFIED) => Some(match &request.subject {
            // Our transient names, and only they, begin with an underscore.
            Some(subject) if subject.value.starts_with('_') => NameKind::Transient,
            Some(_) => NameKind::Persistent,
            None => default_name_kind(facility),
        }),
        Some(format) => NameKind::from_format(format),
    }
}

/// The NameID and SessionIndex of one person and browser at one facility. They are derived, and
/// stored nowhere.
pub struct SubjectNames<'a> {
    pub keys: &'a Keyring,
    pub participants: &'a Participants,
    pub facility: &'a Facility,
}

impl SubjectNames<'_> {
    /// Returns the entry for a new sign-in.
    ///
    /// Core 3.4.1.4: if the request named a `subject`, it must be this person, and keeps that name.
    pub(in crate::sso) fn new_entry(&self, kind: NameKind, subject: Option<&str>) -> Option<Entry> {
        let known_salt = match subject {
            Some(subject) => self.entry_named(subject)?.1,
            None => None,
        };
        let new_salt = || bytes::hex(&bytes::random::<SALT_BYTES>());
        let salt = (kind == NameKind::Transient).then(|| known_salt.unwrap_or_else(new_salt));
        Some(Entry(self.facility.key(), salt))
    }

    pub(in crate::sso) fn name_id(&self, Entry(_, salt): &Entry) -> NameId {
        let (kind, value) = match salt {
            Some(salt) => {
                let digest =
                    bytes::fingerprint([&self.participants.seed, self.facility.entity_id(), salt]);
                (NameKind::Transient, format!("_{salt}{digest}"))
            }
            None => (
                NameKind::Persistent,
                identifiers::persistent_name_id(
                    self.keys,
                    &self.participants.account,
                    self.facility,
                ),
            ),
        };
        NameId {
            format: kind.format().to_owned(),
            value,
        }
    }

    /// Returns the SessionIndex. It differs for each facility, so that two cannot match their
    /// visitors by it.
    pub fn session_index(&self) -> String {
        let digest = bytes::fingerprint([&self.participants.seed, self.facility.entity_id()]);
        format!("_{digest}")
    }

    /// Returns whether a logout request is about this person and browser (Core 3.7.3.2).
    pub fn match_request(&self, request: &LogoutRequest) -> bool {
        let indexes = &request.session_indexes;
        request
            .name
            .as_ref()
            .is_some_and(|name| self.entry_named(name).is_some())
            && (indexes.is_empty() || indexes.contains(&self.session_index()))
    }

    /// Returns the entry that gives this NameID. Any name that the facility was given counts, not
    /// only the latest.
    fn entry_named(&self, name: &str) -> Option<Entry> {
        [None, name.get(1..=2 * SALT_BYTES)]
            .map(|salt| Entry(self.facility.key(), salt.map(str::to_owned)))
            .into_iter()
            .find(|entry| self.name_id(entry).value == name)
    }
}
