//! The facilities that one person has signed in to from one browser, latest first.
//!
//! The names that a facility was given derive from a seed, so an entry takes about 55 bytes.

use serde::{Deserialize, Serialize};

use crate::{
    authn::{Session, session},
    base::{
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::Result,
    },
    directory::AccountId,
    parties::PartyKey,
    services::core::Core,
};

const EARLIER_SESSIONS_KEPT: usize = 8;

#[derive(Clone, Serialize, Deserialize)]
pub struct Participants {
    pub(super) account: AccountId,
    /// The session that a logout ends.
    session: String,
    /// It ends these too: they idled out in this browser, but a copy may have been kept in use.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    earlier: Vec<String>,
    /// The names that a party is given derive from this, so they need no room in the cookie.
    pub(super) seed: String,
    pub(super) entries: Vec<Entry>,
}

/// The facility, and the salt of its transient name; none if its name is persistent.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Entry(pub PartyKey, pub Option<String>);

impl Sealed for Participants {
    const PURPOSE: &'static str = "visited/1";
}

impl Participants {
    /// How long the list outlasts the session, as a facility's own session may.
    pub const AFTERLIFE: Span = Span::days(1);

    /// Takes over what the browser sent if it is this person's: when they type their password
    /// again after a pause, the facilities of before still have them signed in.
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
            participants.earlier.truncate(EARLIER_SESSIONS_KEPT);
        }
        participants
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// False if there is nothing left to drop.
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
