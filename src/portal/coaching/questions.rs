//! A coach's questions to beamline experts.
//!
//! An expert stands for a facility, so a question must not lead to a novice. It is a record of its
//! own that names no case and no novice, not even sealed, and asking it does not touch the case.
//! The coach puts it in their own words, and passes the answer on in a comment.

use minijinja::context;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::people;
use crate::{
    accounts::{self, notice::notify},
    base::{
        bytes,
        clock::Time,
        crypto::seal::{Envelope, Sealed},
        failure::{Failure, FieldErrors, Result},
    },
    directory::{AccountId, Among, OnDamage, Record, Update},
    portal::{
        Portal,
        input::{multiline, required},
    },
    services::core::Core,
};

#[derive(Serialize, Deserialize)]
pub struct Question {
    id: String,
    coach: AccountId,
    expert: AccountId,
    text: String,
    asked: Time,
    answer: Option<String>,
    until: Time,
}

impl Sealed for Question {
    const PURPOSE: &'static str = "coaching-question/1";
}

#[derive(Serialize, Deserialize)]
struct QuestionRecord {
    id: String,
    until: Time,
    content: Envelope,
}

impl Record for QuestionRecord {
    const KIND: &'static str = "coaching-question";

    fn id(&self) -> String {
        self.id.clone()
    }

    fn expires(&self) -> Option<Time> {
        Some(self.until)
    }

    fn lookups(&self) -> Vec<String> {
        vec![Envelope::LOOKUP.into()]
    }
}

impl Question {
    fn record(&self, core: &Core) -> Result<QuestionRecord> {
        Ok(QuestionRecord {
            id: self.id.clone(),
            until: self.until,
            content: Envelope::seal(&core.keys.current(), self)?,
        })
    }

    /// Returns the question and its answer, without the two people's identifiers.
    pub fn content(&self) -> Value {
        json!({ "id": self.id, "text": self.text, "asked": self.asked, "answer": self.answer })
    }
}

/// The form for a question, not yet validated.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Draft {
    /// A random value, so that sending one form twice asks once.
    pub nonce: String,
    expert: String,
    question: String,
}

pub async fn ask(portal: &Portal, coach: &AccountId, draft: &Draft, now: Time) -> Result<()> {
    let core = &portal.core;
    let mut errors = FieldErrors::default();
    let expert = AccountId::new(&draft.expert);
    let experts = people::experts(portal, now).await?;
    if experts.iter().all(|it| it.id != expert) {
        errors.add("expert", "Choose one of the experts.");
    }
    let text = errors.check("question", multiline(&draft.question).and_then(required));
    errors.finish()?;
    let addressee = accounts::existing(core, &expert).await?;
    portal.outbox.admit(&format!("{coach} {expert}"), now)?;
    let question = Question {
        id: bytes::fingerprint([
            &draft.nonce,
            coach.as_str(),
            expert.as_str(),
            &draft.question,
        ]),
        coach: coach.clone(),
        expert,
        text: text.unwrap_or_default(),
        asked: now,
        answer: None,
        until: now + core.config.coaching.keep.0,
    };
    if core.directory.add_record(&question.record(core)?).await? {
        let context = context! { path => "/coaching/expert" };
        notify(&portal.outbox, &addressee, "coaching_waits", context, now).await;
    }
    Ok(())
}

pub async fn answer(
    portal: &Portal,
    expert: &AccountId,
    id: &str,
    typed: &str,
    now: Time,
) -> Result<()> {
    let core = &portal.core;
    let text = multiline(typed)
        .and_then(required)
        .map_err(|it| Failure::field("answer", it))?;
    let mut coach = None;
    let decide = |record: Option<QuestionRecord>| {
        let question = record.map(|it| it.content.open::<Question>(&core.keys.current()));
        let question = question
            .transpose()?
            .filter(|it| it.expert == *expert && now < it.until);
        let mut question =
            question.ok_or_else(|| Failure::not_found("There is no such question for you."))?;
        match question.answer.replace(text.clone()) {
            Some(given) if given == text => return Ok(Update::Leave),
            Some(_) => {
                return Err(Failure::Conflict(
                    "You have answered this question already.".into(),
                ));
            }
            None => coach = Some(question.coach.clone()),
        }
        question.until = now + core.config.coaching.keep.0;
        question.record(core).map(Update::Store)
    };
    core.directory.catch_up().await;
    if core.directory.update_record(id, decide).await?.is_some()
        && let Some(coach) = coach
        && let Some(coach) = people::active_coach(core, &coach).await?
    {
        let context = context! { path => "/coaching/coach" };
        notify(&portal.outbox, &coach, "coaching_waits", context, now).await;
    }
    Ok(())
}

/// Returns the questions that a person asked or was asked, latest first.
pub async fn involving(
    core: &Core,
    person: &AccountId,
    on_damage: OnDamage,
    now: Time,
) -> Result<Vec<Question>> {
    core.directory.catch_up().await;
    let mut questions = Vec::new();
    for record in core
        .directory
        .record_values::<QuestionRecord>(Among::All, on_damage)
        .await?
    {
        let opened = record.content.open::<Question>(&core.keys.current());
        let Some(question) = on_damage.unsealed(&record, opened)? else {
            continue;
        };
        if [&question.coach, &question.expert].contains(&person) && now < question.until {
            questions.push(question);
        }
    }
    questions.sort_by_key(|it| std::cmp::Reverse(it.asked));
    Ok(questions)
}

pub async fn of_coach(core: &Core, coach: &AccountId, now: Time) -> Result<Vec<Value>> {
    list_for(core, coach, |it| [&it.coach, &it.expert], now).await
}

pub async fn of_expert(core: &Core, expert: &AccountId, now: Time) -> Result<Vec<Value>> {
    list_for(core, expert, |it| [&it.expert, &it.coach], now).await
}

/// Returns the reader's questions for a page. `sides` picks from a question the side that the
/// reader must be on, and then the person whose name they see as `other`.
async fn list_for(
    core: &Core,
    reader: &AccountId,
    sides: fn(&Question) -> [&AccountId; 2],
    now: Time,
) -> Result<Vec<Value>> {
    let mut listed = Vec::new();
    for question in involving(core, reader, OnDamage::Skip, now).await? {
        let [own, other] = sides(&question);
        if own == reader {
            let mut content = question.content();
            let other = core.directory.account(other).await?;
            content["other"] = json!(other.as_ref().map(people::name));
            listed.push(content);
        }
    }
    Ok(listed)
}

/// Deletes all questions that a person asked or was asked.
pub async fn forget(core: &Core, person: &AccountId) -> Result<()> {
    for question in involving(core, person, OnDamage::Fail, Time::MIN_UTC).await? {
        core.directory
            .delete_record::<QuestionRecord>(&question.id, None)
            .await?;
    }
    Ok(())
}
