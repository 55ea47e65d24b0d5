//! The record that a person agrees to distribution, and of which of their updates is the newest.

use serde::{Deserialize, Serialize};

use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::{AccountId, Record, Update},
    services::core::Core,
};

#[derive(Serialize, Deserialize)]
pub struct Agreement {
    account: AccountId,
    pub since: Time,
    /// The order (sequence number) of the only update that may still be sent.
    newest: i64,
}

impl Record for Agreement {
    const KIND: &'static str = "distribution";

    fn id(&self) -> String {
        self.account.to_string()
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }
}

pub async fn of(core: &Core, account: &AccountId) -> Result<Option<Agreement>> {
    core.directory.record_value(account.as_str()).await
}

/// Returns the order for a new update: the time in milliseconds, but above the last order even if
/// another node's clock is ahead.
pub(super) async fn next_order(core: &Core, account: &AccountId, now: Time) -> Result<i64> {
    let last = of(core, account).await?.map_or(0, |it| it.newest);
    Ok(now.timestamp_millis().max(last.saturating_add(1)))
}

/// Returns whether the person still agrees, and the update with this order is their newest.
pub(super) async fn covers(core: &Core, account: &AccountId, order: i64) -> Result<bool> {
    let agreement = of(core, account).await?;
    Ok(agreement.is_some_and(|it| it.newest == order))
}

/// Records the agreement if it is new, and makes this update the newest.
pub(super) async fn extend_to(
    core: &Core,
    account: &AccountId,
    order: i64,
    now: Time,
) -> Result<()> {
    let decide = |before: Option<Agreement>| {
        if before.as_ref().is_some_and(|it| it.newest >= order) {
            return Err(Failure::Conflict(
                "You sent another update at the same moment, and that one counts.".into(),
            ));
        }
        Ok(Update::Store(Agreement {
            account: account.clone(),
            since: before.map_or(now, |it| it.since),
            newest: order,
        }))
    };
    core.directory
        .update_record(account.as_str(), decide)
        .await?;
    Ok(())
}

pub(super) async fn end(core: &Core, account: &AccountId) -> Result<()> {
    let id = account.as_str();
    core.directory.delete_record::<Agreement>(id, None).await?;
    Ok(())
}
