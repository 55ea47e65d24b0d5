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
    base::{
        clock::{Span, Time},
        crypto::seal::Sealed,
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
    provisioning: &Arc<Provisioning>,
    account: &Account,
    form: &Form,
    now: Time,
) -> Result<Round> {
    let (details, affiliation) = form.check(&provisioning.core, account).await?;
    let (id, limit) = (&account.id, &provisioning.updater_limits.updates_by_account);
    limit.take(id, now)?;
    let facilities = parties::update_recipients(&provisioning.core, now).await?;
    form::save(provisioning, account, &details, &affiliation).await?;
    let order = agreement::next_order(&provisioning.core, id, now).await?;
    let update = Update {
        account: id.clone(),
        order,
        details,
        affiliation,
    };
    // In this order, a crash leaves one update in force. The other goes at its next attempt.
    queue::add_for_later(&provisioning.core, &update, now).await?;
    agreement::extend_to(&provisioning.core, id, order, now).await?;
    queue::discard(&provisioning.core, id, |other: &Update| other.order < order).await?;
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

    const PATIENCE: Span = Span::days(7);

    fn pause(attempt: u32) -> Span {
        Span::seconds(10 << attempt.min(12))
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    async fn attempt(&self, provisioning: &Arc<Provisioning>, now: Time) -> Outcome {
        let outcome = self.repeat(provisioning, now).await;
        outcome.unwrap_or_else(|failure| Outcome::Later(failure.to_string()))
    }
}

impl Update {
    async fn repeat(&self, provisioning: &Arc<Provisioning>, now: Time) -> Result<Outcome> {
        provisioning.core.directory.catch_up().await;
        let account = provisioning.core.directory.account(&self.account).await?;
        let Some(account) = account.filter(|account| account.status == Status::Active) else {
            return Ok(Outcome::Done);
        };
        if !agreement::covers(&provisioning.core, &self.account, self.order).await? {
            return Ok(Outcome::Done);
        }
        let facilities = parties::update_recipients(&provisioning.core, now).await?;
        let all_answer = ping::all_answer(provisioning, &facilities, now).await;
        let mut update = self.clone();
        update.details.follow(&account);
        Round::start(provisioning, account, update, facilities);
        Ok(if all_answer {
            Outcome::Likely
        } else {
            Outcome::Later("not every update URL answered the ping".into())
        })
    }
}
