//! A logout in progress: the browser's round of the facilities.
//!
//! A facility gets its cookies only if the whole window goes there, and from a broken facility the
//! window never comes back. So each is first asked in a hidden frame. That answer proves no logout,
//! since some report success when they find no cookie; it shows that the window can safely follow.

use serde::{Deserialize, Serialize};

use super::{Initiator, message::participating_facility, write};
use crate::{
    base::{
        bytes,
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::Result,
    },
    parties::PartyKey,
    saml::{LogoutResponse, LogoutStatus, Outbound},
    sso::{Participants, Sso, saml::SubjectNames},
};

/// The part of a request's ID that marks a successful logout in a frame. It is enough to stand for
/// the round and the facility.
const FRAME_MARKER: std::ops::Range<usize> = 1..13;

/// The state of a logout in progress, which the browser keeps.
#[derive(Serialize, Deserialize)]
pub struct LogoutRound {
    id: String,
    #[serde(rename = "visited")]
    pub participants: Participants,
    /// The outcome so far for each entry of `participants`, in the same order.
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
    /// The facility has answered in a frame, so the window can safely go there.
    Ready,
    Silent,
    Failed,
    Unsupported,
    Done,
}

/// A facility and its outcome, as the page lists them.
#[derive(Serialize)]
pub struct FacilityStatus {
    key: PartyKey,
    name: Option<String>,
    url: Option<String>,
    outcome: Outcome,
}

impl LogoutRound {
    pub const LIFETIME: Span = Span::minutes(30);
    /// The RelayState of a request in a frame.
    pub const FRAMED: &str = "frame";

    /// Begins a logout. It ends the session first, before anything else can go wrong.
    pub async fn begin(sso: &Sso, participants: Participants, now: Time) -> Result<Self> {
        participants.end_session(&sso.core, now).await?;
        let mut outcomes = Vec::new();
        for entry in &participants.entries {
            outcomes.push(match participating_facility(sso, &entry.0, now).await? {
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

    /// Notes the facility that asked for the logout, which is not asked in turn (Profiles 4.4.3.3).
    pub fn asked_by(&mut self, initiator: Initiator) {
        self.note(&initiator.facility, Outcome::Done);
        self.initiator = Some(initiator);
    }

    /// Notes the facility in whose name an unsigned request came, once the person has confirmed it.
    /// A stranger can guess a NameID such as a mail address, and must not keep a facility out of
    /// the round that way. So without a SessionIndex it is asked like any other.
    pub fn asked_unsigned_by(&mut self, initiator: Initiator) {
        if initiator.names_session() {
            self.note(&initiator.facility, Outcome::Done);
        }
        self.initiator = Some(initiator);
    }

    /// Notes which frames have answered. One that has not by now is taken to be silent.
    pub fn note_frames(&mut self, has_answered: impl Fn(&PartyKey) -> bool) {
        for (entry, outcome) in self.participants.entries.iter().zip(&mut self.outcomes) {
            *outcome = match *outcome {
                Outcome::Waiting if has_answered(&entry.0) => Outcome::Ready,
                Outcome::Waiting => Outcome::Silent,
                other => other,
            };
        }
    }

    /// Writes the logout request to a facility, or returns `None` if it is not in this round or
    /// cannot be asked.
    pub async fn request(
        &mut self,
        sso: &Sso,
        key: &PartyKey,
        is_framed: bool,
        now: Time,
    ) -> Result<Option<Outbound>> {
        if !is_framed {
            // It counts as silent until it answers, so whoever comes back without an answer is not
            // sent there again.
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
        let Some(facility) = participating_facility(sso, key, now).await? else {
            return Ok(None);
        };
        let id = self.id_prefix(key, is_framed) + &bytes::random_id();
        let names = SubjectNames {
            keys: &sso.core.keys.current(),
            participants: &self.participants,
            facility: &facility,
        };
        let relay_state = is_framed.then_some(Self::FRAMED);
        write(&sso.core, &facility, relay_state, now, |writer| {
            writer.request(&id, &names.name_id(entry), &names.session_index())
        })
    }

    /// Returns the marker that the browser is to keep for a response in a frame, if that response
    /// reports success.
    pub fn frame_marker(response: &LogoutResponse) -> Option<&str> {
        response
            .in_response_to
            .get(FRAME_MARKER)
            .filter(|_| response.is_signed_out)
    }

    /// Notes a facility's response to the request in the window. `has_marker` says whether the
    /// browser holds a given [`Self::frame_marker`].
    pub fn note_response(
        &mut self,
        key: &PartyKey,
        response: &LogoutResponse,
        has_marker: impl Fn(&str) -> bool,
    ) {
        if response
            .in_response_to
            .starts_with(&self.id_prefix(key, false))
        {
            // Shibboleth needs no cookie, and then denies a request whose cookie leads nowhere.
            let ended_in_frame = self
                .id_prefix(key, true)
                .get(FRAME_MARKER)
                .is_some_and(has_marker);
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

    /// Returns the response to the initiator. It is given only once.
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

    pub async fn statuses(&self, sso: &Sso, now: Time) -> Result<Vec<FacilityStatus>> {
        let mut statuses = Vec::new();
        for (entry, outcome) in self.participants.entries.iter().zip(&self.outcomes) {
            let facility = participating_facility(sso, &entry.0, now).await?;
            statuses.push(FacilityStatus {
                key: entry.0.clone(),
                name: facility.as_ref().map(|facility| facility.name()),
                url: facility.map(|facility| facility.landing_url()),
                outcome: *outcome,
            });
        }
        Ok(statuses)
    }

    fn note(&mut self, key: &PartyKey, outcome: Outcome) {
        for (entry, known) in self.participants.entries.iter().zip(&mut self.outcomes) {
            if entry.0 == *key && *known != Outcome::Done {
                *known = outcome;
            }
        }
    }

    /// Returns the start of a request's ID. It ties a response to this round and facility, and
    /// gives two facilities nothing to compare.
    fn id_prefix(&self, key: &PartyKey, is_framed: bool) -> String {
        let place = if is_framed { Self::FRAMED } else { "window" };
        format!("_{}", bytes::fingerprint([&self.id, key.as_str(), place]))
    }
}
