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
    portal::typed::{line, passage, required},
};

const ROUNDS: usize = 2;
/// After the letter.
const MESSAGES: usize = 2 * ROUNDS - 1;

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
            sample: check("sample", passage(&self.sample).and_then(required)),
            technique: check("technique", passage(&self.technique).and_then(required)),
            question: check("question", passage(&self.question)),
        };
        errors.finish().map(|()| letter)
    }
}

/// A comment or a follow-up, as it was typed.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Reply {
    pub id: String,
    /// How many messages its writer had seen, so that a stale form cannot land in a later round.
    pub after: usize,
    pub text: String,
    pub contact: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Message {
    pub text: String,
    /// What a coach has chosen to tell of themselves.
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
    /// Comments and follow-ups in turn.
    pub messages: Vec<Message>,
    pub opened: Time,
    /// In the future while the case is open.
    pub closes: Time,
    /// Whether someone closed it, which holds whatever a node's clock says.
    pub is_ended: bool,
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

/// A case without any trace of who its coach is.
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

    pub fn view(&self, now: Time) -> View {
        let unsigned = |message: &Message| Message {
            coach: None,
            ..message.clone()
        };
        View {
            id: self.id.clone(),
            stage: self.stage(now),
            letter: self.letter.clone(),
            messages: self.messages.iter().map(unsigned).collect(),
            opened: self.opened,
            closes: self.closes,
            until: self.until,
        }
    }

    /// Something has happened, so the time without activity begins anew.
    pub fn keep_open(&mut self, settings: &CoachingSettings, now: Time) {
        self.closes = now + settings.close_after.0;
        self.until = self.closes + settings.keep.0;
    }

    /// False if it was closed already.
    pub fn close(&mut self, settings: &CoachingSettings, now: Time) -> bool {
        let was_open = self.is_open(now);
        if was_open {
            (self.is_ended, self.closes, self.until) = (true, now, now + settings.keep.0);
        }
        was_open
    }

    /// Takes a comment of this coach, or without one a follow-up. False if it has just been taken.
    pub fn add(
        &mut self,
        coach: Option<&AccountId>,
        reply: &Reply,
        settings: &CoachingSettings,
        now: Time,
    ) -> Result<bool> {
        let mut errors = FieldErrors::default();
        let text = errors.check("text", passage(&reply.text).and_then(required));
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
            _ if self.messages.len() >= MESSAGES => {
                "A case has at most two rounds, and both are done."
            }
            Stage::Closed => "This case is closed.",
            _ if reply.after != self.messages.len() => {
                "The case has moved on since you opened this page."
            }
            stage if stage != turn => "It is not your turn to write.",
            _ => {
                self.messages.push(message);
                self.keep_open(settings, now);
                if self.messages.len() == MESSAGES {
                    self.close(settings, now);
                }
                return Ok(true);
            }
        };
        Err(Failure::Conflict(refusal.into()))
    }
}
