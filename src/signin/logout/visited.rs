//! The facilities that one person has signed in to from one browser, latest first.
//!
//! The names that a facility was given derive from a seed, so an entry takes about 55 bytes.

use serde::{Deserialize, Serialize};

use crate::{
    bytes,
    centre::Centre,
    clock::{Span, Time},
    directory::AccountId,
    failure::Result,
    federation::{Facility, FacilityKey, identifiers},
    saml::{LogoutRequest, NameId},
    seal::Sealed,
    signin::{Session, policy::NameKind, session},
};

const SALT_BYTES: usize = 4;
const EARLIER_SESSIONS_KEPT: usize = 8;

#[derive(Clone, Serialize, Deserialize)]
pub struct Visited {
    account: AccountId,
    /// The session that a logout ends.
    session: String,
    /// It ends these too: they idled out in this browser, but a copy may have been kept in use.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    earlier: Vec<String>,
    seed: String,
    pub(super) entries: Vec<Entry>,
}

/// The facility, and the salt of its transient name; none if its name is persistent.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Entry(pub FacilityKey, Option<String>);

impl Sealed for Visited {
    const PURPOSE: &'static str = "visited/1";
}

impl Visited {
    /// How long the list outlasts the session, as a facility's own session may.
    pub const AFTERLIFE: Span = Span::days(1);

    /// Takes over what the browser sent if it is this person's: when they type their password
    /// again after a pause, the facilities of before still have them signed in.
    pub fn of(session: &Session, sent: Option<Self>) -> Self {
        let own = sent.filter(|sent| sent.account == session.account);
        let mut visited = own.unwrap_or_else(|| Self {
            account: session.account.clone(),
            session: session.id.clone(),
            earlier: Vec::new(),
            seed: session.id.clone(),
            entries: Vec::new(),
        });
        if visited.session != session.id {
            let before = std::mem::replace(&mut visited.session, session.id.clone());
            visited.earlier.insert(0, before);
            visited.earlier.truncate(EARLIER_SESSIONS_KEPT);
        }
        visited
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// False if there is nothing left to drop.
    pub fn drop_oldest(&mut self) -> bool {
        self.entries.pop().is_some()
    }

    /// Notes a sign-in, and gives the name for its assertion.
    ///
    /// Core 3.4.1.4: if the request named a `subject`, it must be this person, and keeps that name.
    pub(in crate::signin) fn add(
        &mut self,
        centre: &Centre,
        facility: &Facility,
        kind: NameKind,
        subject: Option<&str>,
    ) -> Option<NameId> {
        let known_salt = match subject {
            Some(subject) => self.entry_named(centre, facility, subject)?.1,
            None => None,
        };
        let new_salt = || bytes::hex(&bytes::random::<SALT_BYTES>());
        let entry = Entry(
            facility.key(),
            (kind == NameKind::Transient).then(|| known_salt.unwrap_or_else(new_salt)),
        );
        let name = self.name(centre, facility, &entry);
        self.entries.retain(|known| known.0 != entry.0);
        self.entries.insert(0, entry);
        Some(name)
    }

    /// Any name that the facility was given counts, not only the latest.
    fn entry_named(&self, centre: &Centre, facility: &Facility, name: &str) -> Option<Entry> {
        let entries = [None, name.get(1..=2 * SALT_BYTES)]
            .map(|salt| Entry(facility.key(), salt.map(str::to_owned)));
        entries
            .into_iter()
            .find(|entry| self.name(centre, facility, entry).value == name)
    }

    pub(super) fn name(&self, centre: &Centre, facility: &Facility, entry: &Entry) -> NameId {
        let (kind, value) = match &entry.1 {
            Some(salt) => {
                let digest = bytes::fingerprint([&self.seed, facility.entity_id(), salt]);
                (NameKind::Transient, format!("_{salt}{digest}"))
            }
            None => (
                NameKind::Persistent,
                identifiers::persistent_name_id(&centre.keys.current(), &self.account, facility),
            ),
        };
        NameId {
            format: kind.format().to_owned(),
            value,
        }
    }

    /// Different for each facility, so that two cannot match their visitors by it.
    pub(in crate::signin) fn session_index(&self, facility: &Facility) -> String {
        format!(
            "_{}",
            bytes::fingerprint([&self.seed, facility.entity_id()])
        )
    }

    /// Core 3.7.3.2.
    pub(super) fn is_meant_by(
        &self,
        centre: &Centre,
        facility: &Facility,
        request: &LogoutRequest,
    ) -> bool {
        let Some(name) = &request.name else {
            return false;
        };
        let indexes = &request.session_indexes;
        self.entry_named(centre, facility, name).is_some()
            && (indexes.is_empty() || indexes.contains(&self.session_index(facility)))
    }

    pub(super) async fn end_session(&self, centre: &Centre, now: Time) -> Result<()> {
        for id in std::iter::once(&self.session).chain(&self.earlier) {
            session::end(centre, id, now).await?;
        }
        Ok(())
    }
}
