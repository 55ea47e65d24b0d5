//! Sending an update, and retrying it until its last round.
//!
//! Its record names no facility. A retry pings all facilities, starts a round without waiting for
//! it, and gives the queue the outcome of the pings. So neither what is written, nor when, depends
//! on the round.

use std::sync::Arc;

use super::{
    Round, agreement,
    details::Update,
    form::{self, Form},
    ping,
};
use crate::{
    base::{
        clock::{Span, Time},
        failure::Result,
    },
    directory::{Account, AccountId, Status},
    parties,
    provisioning::Provisioning,
    services::{
        core::Core,
        queue::{self, Outcome, Task},
    },
};

/// Stores the update in place of any earlier one, and starts its first round.
pub async fn send(
    provisioning: &Arc<Provisioning>,
    account: &Account,
    form: &Form,
    now: Time,
) -> Result<Round> {
    let core = &provisioning.core;
    let (details, affiliation) = form.check(core, account).await?;
    let (id, limit) = (&account.id, &provisioning.updater_limits.updates_by_account);
    limit.take(id, now)?;
    let facilities = parties::update_recipients(core, now).await?;
    form::save(provisioning, account, &details, &affiliation).await?;
    let order = agreement::next_order(core, id, now).await?;
    let update = Update {
        account: id.clone(),
        order,
        details,
        affiliation,
    };
    // In this order, a crash leaves one update in force. The other is dropped at its next attempt.
    queue::add_for_later(core, &update, now).await?;
    agreement::extend_to(core, id, order, now).await?;
    queue::discard(core, id, |other: &Update| other.order < order).await?;
    Ok(Round::start(
        provisioning,
        account.clone(),
        update,
        facilities,
    ))
}

/// Ends the agreement, and with it all retries.
pub async fn withdraw(core: &Core, account: &AccountId) -> Result<()> {
    agreement::end(core, account).await?;
    queue::discard(core, account, |_: &Update| true).await
}

pub async fn is_waiting(core: &Core, account: &AccountId) -> Result<bool> {
    Ok(!queue::owned::<Update>(core, account).await?.is_empty())
}

pub async fn retry(provisioning: &Arc<Provisioning>, now: Time) -> Result<()> {
    queue::work::<Update>(provisioning, now).await.map(drop)
}

impl Task for Update {
    type State = Provisioning;

    const GIVE_UP_AFTER: Span = Span::days(7);

    fn pause(attempt: u32) -> Span {
        Span::seconds(10 << attempt.min(12))
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    async fn attempt(&self, provisioning: &Arc<Provisioning>, now: Time) -> Outcome {
        let outcome = self.retry_round(provisioning, now).await;
        outcome.unwrap_or_else(|failure| Outcome::Later(failure.to_string()))
    }
}

impl Update {
    async fn retry_round(&self, provisioning: &Arc<Provisioning>, now: Time) -> Result<Outcome> {
        let core = &provisioning.core;
        core.directory.catch_up().await;
        let account = core.directory.account(&self.account).await?;
        let Some(account) = account.filter(|account| account.status == Status::Active) else {
            return Ok(Outcome::Done);
        };
        if !agreement::covers(core, &self.account, self.order).await? {
            return Ok(Outcome::Done);
        }
        let facilities = parties::update_recipients(core, now).await?;
        let all_answer = ping::all_answer(provisioning, &facilities, now).await;
        let mut update = self.clone();
        update.details.refresh_from(&account);
        Round::start(provisioning, account, update, facilities);
        Ok(if all_answer {
            Outcome::Likely
        } else {
            Outcome::Later("not every update URL answered the ping".into())
        })
    }
}
