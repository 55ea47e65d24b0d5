//! A logout in progress: the browser's round of the facilities.
//!
//! A facility gets its cookies only if the whole window goes there, and from a broken facility the
//! window never comes back. So each is first asked in a hidden frame. That answer proves no logout,
//! since some report success when they find no cookie; it shows that the window can safely follow.

use serde::{Deserialize, Serialize};

use super::{Initiator, message::reachable, write};
use crate::{
    base::{
        bytes,
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::Result,
    },
    parties::PartyKey,
    saml::{LogoutResponse, LogoutStatus, Outbound},
    sso::{Participants, Sso, saml::Names},
};

/// Enough of a request's ID to stand for its round and facility.
const CLAIM: std::ops::Range<usize> = 1..13;

#[derive(Serialize, Deserialize)]
pub struct LogoutRound {
    id: String,
    #[serde(rename = "visited")]
    pub participants: Participants,
    /// One for each entry of `participants`.
    outcomes: Vec<Outcome>,
    pub initiator: Option<Initiator>,
}

impl Sealed for LogoutRound {
    const PURPOSE: &'static str = "logout/1";
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Waiting,
    /// It has answered in a frame.
    Ready,
    Silent,
    Failed,
    Unsupported,
    Done,
}

/// A facility, as the page lists it.
#[derive(Serialize)]
pub struct Stop {
    key: PartyKey,
    name: Option<String>,
    url: Option<String>,
    outcome: Outcome,
}

impl LogoutRound {
    pub const LIFETIME: Span = Span::minutes(30);
    /// The RelayState of a request in a frame.
    pub const FRAMED: &str = "frame";

    /// Ends the session before anything else can go wrong.
    pub async fn begin(sso: &Sso, participants: Participants, now: Time) -> Result<Self> {
        participants.end_session(&sso.core, now).await?;
        let mut outcomes = Vec::new();
        for entry in &participants.entries {
            outcomes.push(match reachable(sso, &entry.0, now).await? {
                Some(facility) if facility.sp.logout_endpoint().is_some() => Outcome::Waiting,
                _ => Outcome::Unsupported,
            });
        }
        Ok(Self {
            id: bytes::random_id(),
            participants,
            outcomes,
            initiator: None,
        })
    }

    /// Profiles 4.4.3.3: the facility that asks is not asked in turn.
    pub fn asked_by(&mut self, initiator: Initiator) {
        self.note(&initiator.facility, Outcome::Done);
        self.initiator = Some(initiator);
    }

    /// A frame that has not answered by now never will.
    pub fn note_frames(&mut self, has_answered: impl Fn(&PartyKey) -> bool) {
        for (entry, outcome) in self.participants.entries.iter().zip(&mut self.outcomes) {
            *outcome = match *outcome {
                Outcome::Waiting if has_answered(&entry.0) => Outcome::Ready,
                Outcome::Waiting => Outcome::Silent,
                other => other,
            };
        }
    }

    /// None if the facility is not on this round, or cannot be asked.
    pub async fn request(
        &mut self,
        sso: &Sso,
        key: &PartyKey,
        is_framed: bool,
        now: Time,
    ) -> Result<Option<Outbound>> {
        if !is_framed {
            // Until it answers. Whoever comes back without an answer is not sent there again.
            self.note(key, Outcome::Silent);
        }
        let Some(entry) = self
            .participants
            .entries
            .iter()
            .find(|entry| entry.0 == *key)
        else {
            return Ok(None);
        };
        let Some(facility) = reachable(sso, key, now).await? else {
            return Ok(None);
        };
        let id = self.id_prefix(key, is_framed) + &bytes::random_id();
        let names = Names {
            keys: &sso.core.keys.current(),
            participants: &self.participants,
            facility: &facility,
        };
        let relay_state = is_framed.then_some(Self::FRAMED);
        write(&sso.core, &facility, relay_state, now, |writer| {
            writer.request(&id, &names.name_id(entry), &names.session_index())
        })
    }

    /// What the browser is to remember of a response in a frame, if that reports success.
    pub fn claim_in(response: &LogoutResponse) -> Option<&str> {
        (response.in_response_to.get(CLAIM)).filter(|_| response.is_signed_out)
    }

    pub fn note_response(
        &mut self,
        key: &PartyKey,
        response: &LogoutResponse,
        was_claimed: impl Fn(&str) -> bool,
    ) {
        if (response.in_response_to).starts_with(&self.id_prefix(key, false)) {
            // Shibboleth needs no cookie, and then denies a request whose cookie leads nowhere.
            let ended_in_frame = self
                .id_prefix(key, true)
                .get(CLAIM)
                .is_some_and(was_claimed);
            let outcome = if response.is_signed_out || (response.is_denied && ended_in_frame) {
                Outcome::Done
            } else {
                Outcome::Failed
            };
            self.note(key, outcome);
        }
    }

    pub fn is_complete(&self) -> bool {
        self.outcomes.iter().all(|it| *it == Outcome::Done)
    }

    /// The response to the initiator, which is given once.
    pub async fn finish(&mut self, sso: &Sso, now: Time) -> Result<Option<Outbound>> {
        let status = if self.is_complete() {
            LogoutStatus::Success
        } else {
            LogoutStatus::Partial
        };
        match self.initiator.take() {
            Some(initiator) => initiator.answer(sso, status, now).await,
            None => Ok(None),
        }
    }

    pub async fn stops(&self, sso: &Sso, now: Time) -> Result<Vec<Stop>> {
        let mut stops = Vec::new();
        for (entry, outcome) in self.participants.entries.iter().zip(&self.outcomes) {
            let facility = reachable(sso, &entry.0, now).await?;
            stops.push(Stop {
                key: entry.0.clone(),
                name: facility.as_ref().map(|facility| facility.name()),
                url: facility.map(|facility| facility.landing_url()),
                outcome: *outcome,
            });
        }
        Ok(stops)
    }

    fn note(&mut self, key: &PartyKey, outcome: Outcome) {
        for (entry, known) in self.participants.entries.iter().zip(&mut self.outcomes) {
            if entry.0 == *key && *known != Outcome::Done {
                *known = outcome;
            }
        }
    }

    /// Ties a response to this round and facility, and gives two facilities nothing to compare.
    fn id_prefix(&self, key: &PartyKey, is_framed: bool) -> String {
        let place = if is_framed { Self::FRAMED } else { "window" };
        format!("_{}", bytes::fingerprint([&self.id, key.as_str(), place]))
    }
}
