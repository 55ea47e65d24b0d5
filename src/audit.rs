//! The trail of what staff do.
//!
//! An entry names an account or a facility as its subject, never both.

use serde::{Deserialize, Serialize};

use crate::{
    bytes,
    centre::Centre,
    clock::{Span, Time},
    directory::{Account, Among, Record},
    failure::Result,
};

const KEPT_FOR: Span = Span::days(2 * 365);

/// Who acts. A username is for life, so it names a person for good.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Actor(String);

impl Actor {
    pub fn staff(account: &Account) -> Self {
        Self(account.username.clone())
    }

    pub fn command_line() -> Self {
        Self("(command line)".into())
    }
}

#[derive(Serialize, Deserialize)]
pub struct Event {
    id: String,
    pub at: Time,
    pub actor: Actor,
    /// Such as `disabled an account`.
    pub action: String,
    pub subject: Option<String>,
}

impl Record for Event {
    const KIND: &'static str = "audit";

    fn id(&self) -> String {
        self.id.clone()
    }

    fn expires(&self) -> Option<Time> {
        Some(self.at + KEPT_FOR)
    }
}

pub async fn record(
    centre: &Centre,
    actor: &Actor,
    action: &str,
    subject: Option<&str>,
    now: Time,
) -> Result<()> {
    let event = Event {
        id: bytes::random_id(),
        at: now,
        actor: actor.clone(),
        action: action.to_owned(),
        subject: subject.map(str::to_owned),
    };
    centre.directory.add_record(&event).await.map(drop)
}

/// Latest first.
pub async fn events(centre: &Centre) -> Result<Vec<Event>> {
    let stored = centre.directory.records::<Event>(Among::All).await?;
    let mut events: Vec<Event> = stored.into_iter().map(|stored| stored.value).collect();
    events.sort_by_key(|event| std::cmp::Reverse(event.at));
    Ok(events)
}
