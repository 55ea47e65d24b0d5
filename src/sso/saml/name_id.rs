//! The names that a facility is given for a person: NameID and SessionIndex.

use super::refusal::Cause;
use crate::{
    base::{bytes, config::Config, crypto::keys::Keyring, text},
    parties::{Facility, NameKind, identifiers, release},
    saml::{AuthnRequest, LogoutRequest, NameId, uri},
    sso::participants::{Entry, Name, Participants},
};

const SALT_BYTES: usize = 4;

/// Returns the kind of NameID that a request asks for, or why its NameIDPolicy cannot be met (SAML
/// core, 3.4.1.1).
///
/// AllowCreate does not matter: identifiers are derived, so every one of them exists already.
pub(super) fn requested_name_kind(
    config: &Config,
    request: &AuthnRequest,
    facility: &Facility,
) -> Result<NameKind, Cause> {
    if (request.sp_name_qualifier.as_ref()).is_some_and(|it| it != facility.entity_id()) {
        return Err(Cause::OtherQualifier);
    }
    let may_have_mail =
        || release::may_have_mail(config, facility, request.attribute_service_index);
    match request.name_id_format.as_deref() {
        None | Some(uri::NAMEID_UNSPECIFIED) => {
            Ok(match (&request.subject, facility.default_name_kind()) {
                (None, default) => default,
                (Some(subject), _) if subject.format == uri::NAMEID_EMAIL && may_have_mail() => {
                    NameKind::Email
                }
                // Our transient names begin with an underscore.
                (Some(subject), _) if subject.value.starts_with('_') => NameKind::Transient,
                (Some(subject), _) if subject.format == uri::NAMEID_PERSISTENT => {
                    NameKind::Persistent
                }
                (Some(_), NameKind::Transient) => NameKind::Persistent,
                (Some(_), default) => default,
            })
        }
        Some(uri::NAMEID_EMAIL) if may_have_mail() => Ok(NameKind::Email),
        Some(uri::NAMEID_EMAIL) => Err(Cause::MailNotAllowed),
        Some(format) => NameKind::opaque(format).ok_or(Cause::UnknownFormat),
    }
}

/// The NameID and SessionIndex of one person and browser at one facility. The centre stores
/// neither.
pub struct SubjectNames<'a> {
    pub keys: &'a Keyring,
    pub participants: &'a Participants,
    pub facility: &'a Facility,
}

impl SubjectNames<'_> {
    /// Returns the entry for a new sign-in. `lasting` is the name to give, with its kind, or `None`
    /// for a transient one.
    ///
    /// Core 3.4.1.4: if the request named a `subject`, it must be this person, and keeps that name.
    pub(in crate::sso) fn new_entry(
        &self,
        lasting: Option<(NameKind, String)>,
        subject: Option<&str>,
    ) -> Option<Entry> {
        let named = subject.and_then(|subject| self.name_with_value(subject));
        let is_known = subject.is_none() || named.is_some();
        let name = match (lasting, named) {
            (None, Some(transient @ Name::Transient(_))) => transient,
            (None, _) => Name::Transient(bytes::hex(&bytes::random::<SALT_BYTES>())),
            (Some((_, value)), _) if value == self.value_of(&Name::Derived) => Name::Derived,
            (Some((kind, value)), _) => Name::Given(kind, value),
        };
        let is_this_name = |subject: &str| match &name {
            // A facility may pass on an address or a username as the person typed it.
            Name::Given(NameKind::Email | NameKind::Username, value) => {
                text::fold(value) == text::fold(subject)
            }
            other => self.value_of(other) == subject,
        };
        (is_known || subject.is_some_and(is_this_name)).then(|| Entry(self.facility.key(), name))
    }

    pub(in crate::sso) fn name_id(&self, Entry(_, name): &Entry) -> NameId {
        let kind = match name {
            Name::Derived => NameKind::Persistent,
            Name::Transient(_) => NameKind::Transient,
            Name::Given(kind, _) => *kind,
        };
        NameId {
            format: kind.format().to_owned(),
            value: self.value_of(name),
        }
    }

    fn value_of(&self, name: &Name) -> String {
        let Participants { account, seed, .. } = self.participants;
        match name {
            Name::Derived => identifiers::derived_name_id(self.keys, account, self.facility),
            Name::Transient(salt) => {
                let digest = bytes::fingerprint([seed, self.facility.entity_id(), salt]);
                format!("_{salt}{digest}")
            }
            Name::Given(_, value) => value.clone(),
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
            .is_some_and(|name| self.name_with_value(name).is_some())
            && (indexes.is_empty() || indexes.contains(&self.session_index()))
    }

    /// Returns the name that has this value. Of the derived and transient names, any that the
    /// facility was given counts, not only the latest.
    fn name_with_value(&self, value: &str) -> Option<Name> {
        let key = self.facility.key();
        let latest = self.participants.entries.iter().filter(|it| it.0 == key);
        let transient = value
            .get(1..=2 * SALT_BYTES)
            .map(|salt| Name::Transient(salt.to_owned()));
        (latest.map(|it| it.1.clone()))
            .chain([Name::Derived])
            .chain(transient)
            .find(|name| self.value_of(name) == value)
    }
}
