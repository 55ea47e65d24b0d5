//! The facilities that one person has signed in to from one browser, latest first.
//!
//! Most names that a facility is given are derived, so that an entry takes about 55 bytes.

use serde::{Deserialize, Serialize};

use crate::{
    authn::{Session, session},
    base::{
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::Result,
    },
    directory::AccountId,
    parties::{NameKind, PartyKey},
    services::core::Core,
};

const MAX_EARLIER_SESSIONS: usize = 8;

/// The sessions that a logout ends, and the facilities that it tells.
#[derive(Clone, Serialize, Deserialize)]
pub struct Participants {
    pub(super) account: AccountId,
    /// The session that a logout ends.
    session: String,
    /// Earlier sessions, which a logout ends too. They idled out in this browser, but a copy may
    /// have been kept in use.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    earlier: Vec<String>,
    /// The seed from which a party's NameID and SessionIndex are derived, so that they need no room
    /// in the cookie.
    pub(super) seed: String,
    pub(super) entries: Vec<Entry>,
}

/// One participant: the facility, and the name that it was given.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Entry(pub PartyKey, pub Name);

/// What is needed to tell a facility the person's name again.
#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Name {
    /// The persistent name that follows from the account's ID.
    Derived,
    /// A transient name, by its salt.
    Transient(String),
    /// Any other name. It is kept whole, because the account may change or go before the logout.
    Given(NameKind, String),
}

impl Sealed for Participants {
    const PURPOSE: &'static str = "visited/1";
}

impl Participants {
    /// How long the list outlasts the session, as a facility's own session may.
    pub const GRACE_PERIOD: Span = Span::days(1);

    /// Returns the list for a session. It takes over the one that the browser sent if that is this
    /// person's: when they log in again after a pause, the earlier facilities still have them
    /// signed in.
    pub fn of(session: &Session, sent: Option<Self>) -> Self {
        let own = sent.filter(|sent| sent.account == session.account);
        let mut participants = own.unwrap_or_else(|| Self {
            account: session.account.clone(),
            session: session.id().to_owned(),
            earlier: Vec::new(),
            seed: session.id().to_owned(),
            entries: Vec::new(),
        });
        if participants.session != session.id() {
            let before = std::mem::replace(&mut participants.session, session.id().to_owned());
            participants.earlier.insert(0, before);
            participants.earlier.truncate(MAX_EARLIER_SESSIONS);
        }
        participants
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Drops the oldest entry. Returns false if there was none.
    pub fn drop_oldest(&mut self) -> bool {
        self.entries.pop().is_some()
    }

    /// Notes a sign-in, in the place of any earlier one to the same party.
    pub(super) fn add(&mut self, entry: Entry) {
        self.entries.retain(|known| known.0 != entry.0);
        self.entries.insert(0, entry);
    }

    pub(super) async fn end_session(&self, core: &Core, now: Time) -> Result<()> {
        for id in std::iter::once(&self.session).chain(&self.earlier) {
            session::end(core, id, now).await?;
        }
        Ok(())
    }
}
