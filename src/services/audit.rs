//! The audit trail of staff actions.
//!
//! An [`Event`] has a time and a subject, which is an account or a facility; only a staff role
//! names both. What must not be traced to its subject, such as a verification, is only counted in a
//! [`Tally`].

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveTime};
use serde::{Deserialize, Serialize};

use super::core::Core;
use crate::{
    base::{
        bytes,
        clock::{self, Span, Time},
        failure::Result,
        text,
    },
    directory::{Account, Among, OnDamage, Record, Update},
};

const RETENTION: Span = Span::days(2 * 365);

/// The member of staff, or the command line, on whose behalf a function acts.
///
/// Every staff action takes one after its feature's state, and writes the audit trail in its name.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Actor {
    /// The username, which never passes to another person, or `(command line)`.
    name: String,
    /// Whether this is the command line. The name cannot tell: an imported account could have it
    /// too.
    #[serde(skip)]
    is_command_line: bool,
}

impl Actor {
    /// Makes the actor for a member of staff. The caller must have checked that they may act.
    pub fn staff(account: &Account) -> Self {
        Self {
            name: account.username.clone(),
            is_command_line: false,
        }
    }

    pub fn command_line() -> Self {
        Self {
            name: "(command line)".into(),
            is_command_line: true,
        }
    }

    pub fn is_command_line(&self) -> bool {
        self.is_command_line
    }
}

#[derive(Serialize, Deserialize)]
struct Event {
    id: String,
    at: Time,
    actor: Actor,
    /// What was done, such as `disabled an account`.
    action: String,
    subject: Option<String>,
}

impl Record for Event {
    const KIND: &'static str = "audit";

    fn id(&self) -> String {
        self.id.clone()
    }

    fn expires(&self) -> Option<Time> {
        Some(self.at + RETENTION)
    }
}

/// Adds an event to the audit trail.
pub async fn record(
    core: &Core,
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
    core.directory.add_record(&event).await.map(drop)
}

/// Records an event whose subject is an account.
pub async fn record_on(
    core: &Core,
    actor: &Actor,
    action: &str,
    subject: &Account,
    now: Time,
) -> Result<()> {
    record(core, actor, action, Some(&subject.username), now).await
}

/// A month's counts, by actor and action.
///
/// The directory stamps each entry with the times of its first and last write. All staff share one
/// entry, so those times belong to no officer, and hence to no facility.
#[derive(Serialize, Deserialize)]
struct Tally {
    id: String,
    month: Time,
    counts: BTreeMap<String, BTreeMap<String, u64>>,
}

impl Record for Tally {
    const KIND: &'static str = "audit-tally";

    fn id(&self) -> String {
        self.id.clone()
    }

    fn expires(&self) -> Option<Time> {
        Some(self.month + RETENTION)
    }
}

/// Adds one to this month's count of the actor's action, without recording the time or the subject.
pub async fn count(core: &Core, actor: &Actor, action: &str, now: Time) -> Result<()> {
    let first_day = now.date_naive().with_day(1).unwrap_or_default();
    let id = first_day.to_string();
    let decide = |tally: Option<Tally>| {
        let mut tally = tally.unwrap_or_else(|| Tally {
            id: id.clone(),
            month: first_day.and_time(NaiveTime::MIN).and_utc(),
            counts: BTreeMap::new(),
        });
        let actions = tally.counts.entry(actor.name.clone()).or_default();
        *actions.entry(action.to_owned()).or_default() += 1;
        Ok(Update::Store(tally))
    };
    core.directory.update_record(&id, decide).await.map(drop)
}

/// A line of the audit trail: an event, or a month's total.
#[derive(Serialize)]
pub struct Line {
    /// The time in RFC 3339, or `YYYY-MM` for a total.
    pub when: String,
    pub actor: String,
    pub action: String,
    pub subject: Option<String>,
    pub count: u64,
}

/// Returns the lines that contain `wanted`, latest first, each month's totals before its events.
pub async fn read(core: &Core, reader: &Actor, wanted: &str, now: Time) -> Result<Vec<Line>> {
    count(core, reader, "read the audit trail", now).await?;
    let month_of = |time: Time| time.format("%Y-%m").to_string();
    let mut totals = BTreeMap::<_, u64>::new();
    for tally in core
        .directory
        .record_values::<Tally>(Among::All, OnDamage::Skip)
        .await?
    {
        let month = month_of(tally.month);
        for (actor, actions) in tally.counts {
            for (action, count) in actions {
                *totals
                    .entry((month.clone(), actor.clone(), action))
                    .or_default() += count;
            }
        }
    }
    let totals = totals.into_iter().map(|((when, actor, action), count)| {
        (
            (when.clone(), Time::MAX_UTC),
            Line {
                when,
                actor,
                action,
                subject: None,
                count,
            },
        )
    });
    let events = core
        .directory
        .record_values::<Event>(Among::All, OnDamage::Skip)
        .await?;
    let events = events.into_iter().map(|event| {
        let Event {
            at,
            actor,
            action,
            subject,
            ..
        } = event;
        (
            (month_of(at), at),
            Line {
                when: clock::rfc3339(at),
                actor: actor.name,
                action,
                subject,
                count: 1,
            },
        )
    });
    let wanted = text::fold(wanted);
    let mut lines: Vec<_> = totals
        .chain(events)
        .filter(|(_, line)| line.contains(&wanted))
        .collect();
    lines.sort_by(|(left, _), (right, _)| right.cmp(left));
    Ok(lines.into_iter().map(|(_, line)| line).collect())
}

impl Line {
    fn contains(&self, folded: &str) -> bool {
        let parts = [&self.when, &self.actor, &self.action].into_iter();
        parts
            .chain(&self.subject)
            .any(|part| text::fold(part).contains(folded))
    }
}
