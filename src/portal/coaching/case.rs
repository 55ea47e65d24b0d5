//! One coaching case, and the rules of its rounds.
//!
//! The letter and the coach's comment are the first round. A follow-up and a second comment are the
//! second, and close the case.

use serde::{Deserialize, Serialize};

use crate::{
    base::{
        clock::Time,
        config::CoachingSettings,
        crypto::seal::Sealed,
        failure::{Failure, FieldErrors, Result},
    },
    directory::AccountId,
    portal::input::{line, multiline, required},
};

const ROUNDS: usize = 2;
/// The number of messages that can follow the letter.
const MAX_MESSAGES: usize = 2 * ROUNDS - 1;

/// A novice's letter of intent, which opens a case.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Letter {
    pub science_field: String,
    pub sample: String,
    pub technique: String,
    pub question: String,
}

impl Letter {
    pub(super) fn checked(&self) -> Result<Self> {
        let mut errors = FieldErrors::default();
        let mut check = |name, checked| errors.check(name, checked).unwrap_or_default();
        let letter = Self {
            science_field: check(
                "science_field",
                line(&self.science_field).and_then(required),
            ),
            sample: check("sample", multiline(&self.sample).and_then(required)),
            technique: check("technique", multiline(&self.technique).and_then(required)),
            question: check("question", multiline(&self.question)),
        };
        errors.finish().map(|()| letter)
    }
}

/// The form for a comment or a follow-up, not yet validated.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Reply {
    pub id: String,
    /// The number of messages that its writer had seen, so that a stale form cannot land in a later
    /// round.
    pub after: usize,
    pub text: String,
    pub contact: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Message {
    pub text: String,
    /// The contact details that a coach has chosen to give.
    pub contact: String,
    pub at: Time,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coach: Option<AccountId>,
}

#[derive(Serialize, Deserialize)]
pub struct Case {
    pub id: String,
    pub novice: AccountId,
    pub coach: Option<AccountId>,
    pub letter: Letter,
    /// The comments and follow-ups, which alternate.
    pub messages: Vec<Message>,
    pub opened: Time,
    /// When the case closes or closed. It lies in the future while the case is open.
    pub closes: Time,
    /// Whether the case was closed before it timed out. This holds whatever a node's clock says.
    pub is_ended: bool,
    /// When the case is deleted.
    pub until: Time,
}

impl Sealed for Case {
    const PURPOSE: &'static str = "coaching-case/1";
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stage {
    Unassigned,
    WithCoach,
    WithNovice,
    Closed,
}

/// A case as pages show it, without any trace of who its coach is.
#[derive(Serialize)]
pub struct View {
    pub id: String,
    pub stage: Stage,
    pub letter: Letter,
    pub messages: Vec<Message>,
    pub opened: Time,
    closes: Time,
    until: Time,
}

impl Case {
    pub fn stage(&self, now: Time) -> Stage {
        match &self.coach {
            _ if self.is_ended || self.closes <= now => Stage::Closed,
            _ if self.messages.len() % 2 == 1 => Stage::WithNovice,
            Some(_) => Stage::WithCoach,
            None => Stage::Unassigned,
        }
    }

    pub fn is_open(&self, now: Time) -> bool {
        self.stage(now) != Stage::Closed
    }

    pub fn is_coached_by(&self, coach: &AccountId) -> bool {
        self.coach.as_ref() == Some(coach)
    }

    /// Returns whether this manager may see and act on the case. A manager who writes a letter is a
    /// novice like any other, and must not learn who coaches them.
    pub fn is_for_manager(&self, manager: &AccountId, now: Time) -> bool {
        self.is_open(now) && self.novice != *manager
    }

    pub fn view(&self, now: Time) -> View {
        let anonymous = |message: &Message| Message {
            coach: None,
            ..message.clone()
        };
        View {
            id: self.id.clone(),
            stage: self.stage(now),
            letter: self.letter.clone(),
            messages: self.messages.iter().map(anonymous).collect(),
            opened: self.opened,
            closes: self.closes,
            until: self.until,
        }
    }

    /// Restarts the inactivity timeout, and moves the time of deletion with it.
    pub fn extend_deadline(&mut self, settings: &CoachingSettings, now: Time) {
        self.closes = now + settings.close_after.0;
        self.until = self.closes + settings.keep.0;
    }

    /// Closes the case. Returns false if it was closed already.
    pub fn close(&mut self, settings: &CoachingSettings, now: Time) -> bool {
        let was_open = self.is_open(now);
        if was_open {
            (self.is_ended, self.closes, self.until) = (true, now, now + settings.keep.0);
        }
        was_open
    }

    /// Adds a comment by `coach`, or without one the novice's follow-up. Returns false if this very
    /// message has been added already.
    pub fn add(
        &mut self,
        coach: Option<&AccountId>,
        reply: &Reply,
        settings: &CoachingSettings,
        now: Time,
    ) -> Result<bool> {
        let mut errors = FieldErrors::default();
        let text = errors.check("text", multiline(&reply.text).and_then(required));
        let contact = errors.check("contact", line(&reply.contact));
        errors.finish()?;
        let message = Message {
            text: text.unwrap_or_default(),
            contact: contact.filter(|_| coach.is_some()).unwrap_or_default(),
            at: now,
            coach: coach.cloned(),
        };
        let is_repeat = |known: &Message| {
            (&known.text, &known.contact, &known.coach)
                == (&message.text, &message.contact, &message.coach)
        };
        if self.messages.get(reply.after).is_some_and(is_repeat) {
            return Ok(false);
        }
        let turn = if coach.is_some() {
            Stage::WithCoach
        } else {
            Stage::WithNovice
        };
        let refusal = match self.stage(now) {
            _ if self.messages.len() >= MAX_MESSAGES => {
                "A case has at most two rounds, and both are done."
            }
            Stage::Closed => "This case is closed.",
            _ if reply.after != self.messages.len() => {
                "The case has moved on since you opened this page."
            }
            stage if stage != turn => "It is not your turn to write.",
            _ => {
                self.messages.push(message);
                self.extend_deadline(settings, now);
                if self.messages.len() == MAX_MESSAGES {
                    self.close(settings, now);
                }
                return Ok(true);
            }
        };
        Err(Failure::Conflict(refusal.into()))
    }
}
