//! A coach's questions to beamline experts.
//!
//! An expert stands for a facility, so a question must not lead to a novice. It is a record of its
//! own that names no case and no novice, not even sealed, and asking it does not touch the case.
//! The coach puts it in their own words, and passes the answer on in a comment.

use std::sync::Arc;

use minijinja::context;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::people;
use crate::{
    accounts::{notice::tell, staff},
    bytes,
    centre::Centre,
    clock::Time,
    directory::{AccountId, Among, Record},
    failure::{Failure, FieldErrors, Result},
    portal::{
        revise::revise,
        typed::{passage, required},
    },
    seal::{Envelope, Sealed},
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
    fn record(&self, centre: &Centre) -> Result<QuestionRecord> {
        Ok(QuestionRecord {
            id: self.id.clone(),
            until: self.until,
            content: Envelope::seal(&centre.keys.current(), self)?,
        })
    }

    /// Without the two people's identifiers.
    pub fn words(&self) -> Value {
        json!({ "id": self.id, "text": self.text, "asked": self.asked, "answer": self.answer })
    }
}

/// A question as it was typed.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Draft {
    /// Random, so that sending one form twice asks once.
    pub nonce: String,
    expert: String,
    question: String,
}

pub async fn ask(centre: &Arc<Centre>, coach: &AccountId, draft: &Draft, now: Time) -> Result<()> {
    let mut errors = FieldErrors::default();
    let expert = AccountId::new(&draft.expert);
    if people::experts(centre, now)
        .await?
        .iter()
        .all(|it| it.id != expert)
    {
        errors.add("expert", "Choose one of the experts.");
    }
    let text = errors.check("question", passage(&draft.question).and_then(required));
    errors.finish()?;
    let addressee = staff::existing(centre, &expert).await?;
    centre.outbox.admit(&format!("{coach} {expert}"), now)?;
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
        until: now + centre.config.coaching.keep.0,
    };
    if centre
        .directory
        .add_record(&question.record(centre)?)
        .await?
    {
        let context = context! { path => "/coaching/expert" };
        tell(centre, &addressee, "coaching_waits", context, now).await;
    }
    Ok(())
}

pub async fn answer(
    centre: &Arc<Centre>,
    expert: &AccountId,
    id: &str,
    typed: &str,
    now: Time,
) -> Result<()> {
    let text = passage(typed)
        .and_then(required)
        .map_err(|it| Failure::field("answer", it))?;
    let mut coach = None;
    let revised = |record: Option<QuestionRecord>| {
        let question = record.map(|it| it.content.open::<Question>(&centre.keys.current()));
        let question = question
            .transpose()?
            .filter(|it| it.expert == *expert && now < it.until);
        let mut question =
            question.ok_or_else(|| Failure::not_found("There is no such question for you."))?;
        match question.answer.replace(text.clone()) {
            Some(given) if given == text => return Ok(None),
            Some(_) => {
                return Err(Failure::Conflict(
                    "You have answered this question already.".into(),
                ));
            }
            None => coach = Some(question.coach.clone()),
        }
        question.until = now + centre.config.coaching.keep.0;
        question.record(centre).map(Some)
    };
    if revise(centre, id, revised).await?
        && let Some(coach) = coach
        && let Some(coach) = people::active_coach(centre, &coach).await?
    {
        tell(
            centre,
            &coach,
            "coaching_waits",
            context! { path => "/coaching/coach" },
            now,
        )
        .await;
    }
    Ok(())
}

/// Latest first.
pub async fn involving(centre: &Centre, person: &AccountId, now: Time) -> Result<Vec<Question>> {
    centre.directory.catch_up().await;
    let mut questions = Vec::new();
    for stored in centre
        .directory
        .records::<QuestionRecord>(Among::All)
        .await?
    {
        let question: Question = stored.value.content.open(&centre.keys.current())?;
        if [&question.coach, &question.expert].contains(&person) && now < question.until {
            questions.push(question);
        }
    }
    questions.sort_by_key(|it| std::cmp::Reverse(it.asked));
    Ok(questions)
}

pub async fn of_coach(centre: &Centre, coach: &AccountId, now: Time) -> Result<Vec<Value>> {
    shown(centre, coach, |it| [&it.coach, &it.expert], now).await
}

pub async fn of_expert(centre: &Centre, expert: &AccountId, now: Time) -> Result<Vec<Value>> {
    shown(centre, expert, |it| [&it.expert, &it.coach], now).await
}

/// `sides` gives the reader, and then the person whose name they see as `other`.
async fn shown(
    centre: &Centre,
    reader: &AccountId,
    sides: fn(&Question) -> [&AccountId; 2],
    now: Time,
) -> Result<Vec<Value>> {
    let mut shown = Vec::new();
    for question in involving(centre, reader, now).await? {
        let [own, other] = sides(&question);
        if own == reader {
            let mut words = question.words();
            words["other"] = json!(
                centre
                    .directory
                    .account(other)
                    .await?
                    .as_ref()
                    .map(people::name)
            );
            shown.push(words);
        }
    }
    Ok(shown)
}

pub async fn forget(centre: &Centre, person: &AccountId) -> Result<()> {
    for question in involving(centre, person, Time::MIN_UTC).await? {
        centre
            .directory
            .delete_record::<QuestionRecord>(&question.id, None)
            .await?;
    }
    Ok(())
}
