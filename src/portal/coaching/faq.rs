//! The frequently asked questions: one record, whose entries managers change one at a time.

use serde::{Deserialize, Serialize};

use crate::{
    base::{
        clock::Time,
        failure::{Failure, FieldErrors, Result},
    },
    directory::{Record, Update},
    portal::input::{line, multiline, required},
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

const ID: &str = "all";
const MAX_ENTRIES: usize = 100;

#[derive(Default, Serialize, Deserialize)]
struct Faq {
    entries: Vec<Entry>,
}

impl Record for Faq {
    const KIND: &'static str = "coaching-faq";

    fn id(&self) -> String {
        ID.into()
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Entry {
    pub id: String,
    /// The number of edits, so that nobody overwrites words that they have not seen.
    pub version: u32,
    pub question: String,
    pub answer: String,
}

pub async fn entries(core: &Core) -> Result<Vec<Entry>> {
    let stored = core.directory.record::<Faq>(ID).await?;
    Ok(stored.map(|it| it.value.entries).unwrap_or_default())
}

/// Stores the first entries. Returns false, and changes nothing, if there has ever been a list.
pub async fn seed(core: &Core, entries: Vec<Entry>) -> Result<bool> {
    core.directory.add_record(&Faq { entries }).await
}

/// Replaces the entry with this ID, or adds it at the end.
pub async fn save(core: &Core, actor: &Actor, typed: &Entry, now: Time) -> Result<()> {
    let mut errors = FieldErrors::default();
    let mut check = |name, checked| errors.check(name, checked).unwrap_or_default();
    let entry = Entry {
        id: check("form", line(&typed.id).and_then(required)),
        version: typed.version.wrapping_add(1),
        question: check("question", line(&typed.question).and_then(required)),
        answer: check("answer", multiline(&typed.answer).and_then(required)),
    };
    errors.finish()?;
    let edit = |entries: &mut Vec<Entry>| {
        let is_full = entries.len() >= MAX_ENTRIES;
        match entries.iter_mut().find(|known| known.id == entry.id) {
            Some(known) if (&known.question, &known.answer) == (&entry.question, &entry.answer) => {
            }
            Some(known) if known.version == typed.version => *known = entry.clone(),
            Some(_) => {
                return Err(Failure::Conflict(
                    "Another manager has just changed this entry.".into(),
                ));
            }
            None if is_full => {
                return Err(Failure::Conflict(format!(
                    "The list holds at most {MAX_ENTRIES} entries."
                )));
            }
            None => entries.push(entry.clone()),
        }
        Ok(())
    };
    change(core, actor, edit, now).await
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Move {
    Up,
    Down,
    Out,
}

/// Moves an entry up or down by one place, or removes it.
pub async fn arrange(core: &Core, actor: &Actor, id: &str, to: Move, now: Time) -> Result<()> {
    let edit = |entries: &mut Vec<Entry>| {
        let last = entries.len().saturating_sub(1);
        match (entries.iter().position(|entry| entry.id == id), to) {
            (Some(at), Move::Up) => entries.swap(at, at.saturating_sub(1)),
            (Some(at), Move::Down) => entries.swap(at, last.min(at + 1)),
            (Some(at), Move::Out) => drop(entries.remove(at)),
            (None, _) => {}
        }
        Ok(())
    };
    change(core, actor, edit, now).await
}

async fn change(
    core: &Core,
    actor: &Actor,
    edit: impl Fn(&mut Vec<Entry>) -> Result<()>,
    now: Time,
) -> Result<()> {
    let decide = |stored: Option<Faq>| {
        let mut faq = stored.unwrap_or_default();
        edit(&mut faq.entries).map(|()| Update::Store(faq))
    };
    core.directory.catch_up().await;
    core.directory.update_record(ID, decide).await?;
    audit::record(core, actor, "edited the coaching FAQ", None, now).await
}
