//! An update from the form to its last round.
//!
//! Its record names no facility. A retry pings all facilities, starts a round without waiting for
//! it, and gives the queue the outcome of the pings. So neither what is written, nor when, depends
//! on the round.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    Round, agreement,
    details::{Affiliation, Details},
    form::{self, Form},
    ping,
};
use crate::{
    centre::Centre,
    clock::{Span, Time},
    directory::{Account, AccountId, Status},
    failure::Result,
    federation,
    queue::{self, Outcome, Task},
    seal::Sealed,
};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Update {
    account: AccountId,
    pub order: i64,
    pub details: Details,
    pub affiliation: Affiliation,
}

impl Sealed for Update {
    const PURPOSE: &'static str = "update/1";
}

/// Stores the update in place of any earlier one, and starts its first round.
pub async fn send(
    centre: &Arc<Centre>,
    account: &Account,
    form: &Form,
    now: Time,
) -> Result<Round> {
    let (details, affiliation) = form.check(centre, account).await?;
    let (id, limit) = (&account.id, &centre.updater_limits.updates_by_account);
    limit.take(id, now)?;
    let facilities = federation::update_recipients(centre, now).await?;
    form::save(centre, account, &details, &affiliation).await?;
    let order = agreement::next_order(centre, id, now).await?;
    let update = Update {
        account: id.clone(),
        order,
        details,
        affiliation,
    };
    // In this order, a crash leaves one update in force. The other goes at its next attempt.
    queue::add_for_later(centre, &update, now).await?;
    agreement::extend_to(centre, id, order, now).await?;
    queue::discard(centre, id, |other: &Update| other.order < order).await?;
    Ok(Round::start(centre, account.clone(), update, facilities))
}

/// Ends the agreement, and with it all retries.
pub async fn withdraw(centre: &Centre, account: &AccountId) -> Result<()> {
    agreement::end(centre, account).await?;
    queue::discard(centre, account, |_: &Update| true).await
}

pub async fn is_waiting(centre: &Centre, account: &AccountId) -> Result<bool> {
    Ok(!queue::owned::<Update>(centre, account).await?.is_empty())
}

pub async fn retry(centre: &Arc<Centre>, now: Time) -> Result<()> {
    queue::work::<Update>(centre, now).await.map(drop)
}

impl Task for Update {
    const PATIENCE: Span = Span::days(7);

    fn pause(attempt: u32) -> Span {
        Span::seconds(10 << attempt.min(12))
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    async fn attempt(&self, centre: &Arc<Centre>, now: Time) -> Outcome {
        let outcome = self.repeat(centre, now).await;
        outcome.unwrap_or_else(|failure| Outcome::Later(failure.to_string()))
    }
}

impl Update {
    async fn repeat(&self, centre: &Arc<Centre>, now: Time) -> Result<Outcome> {
        centre.directory.catch_up().await;
        let account = centre.directory.account(&self.account).await?;
        let Some(account) = account.filter(|account| account.status == Status::Active) else {
            return Ok(Outcome::Done);
        };
        if !agreement::covers(centre, &self.account, self.order).await? {
            return Ok(Outcome::Done);
        }
        let facilities = federation::update_recipients(centre, now).await?;
        let all_answer = ping::all_answer(centre, &facilities, now).await;
        let mut update = self.clone();
        update.details.follow(&account);
        Round::start(centre, account, update, facilities);
        Ok(if all_answer {
            Outcome::Likely
        } else {
            Outcome::Later("not every update URL answered the ping".into())
        })
    }
}
