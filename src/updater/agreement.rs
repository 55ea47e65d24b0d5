//! That a person agrees to distribution, and which of their updates is the newest.

use serde::{Deserialize, Serialize};

use crate::{
    centre::Centre,
    clock::Time,
    directory::{AccountId, Record, Stored},
    failure::{Failure, Result},
};

const WRITE_ATTEMPTS: usize = 4;

#[derive(Serialize, Deserialize)]
pub struct Agreement {
    account: AccountId,
    pub since: Time,
    /// The order of the only update that may still be sent.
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

pub async fn of(centre: &Centre, account: &AccountId) -> Result<Option<Agreement>> {
    let stored = centre.directory.record(account.as_str()).await?;
    Ok(stored.map(|stored| stored.value))
}

/// The time in milliseconds, but above the last order even if another node's clock is ahead.
pub(super) async fn next_order(centre: &Centre, account: &AccountId, now: Time) -> Result<i64> {
    let last = of(centre, account).await?.map_or(0, |it| it.newest);
    Ok(now.timestamp_millis().max(last.saturating_add(1)))
}

pub(super) async fn covers(centre: &Centre, account: &AccountId, order: i64) -> Result<bool> {
    Ok((of(centre, account).await?).is_some_and(|it| it.newest == order))
}

/// Records the agreement if it is new, and makes this update the newest.
pub(super) async fn extend_to(
    centre: &Centre,
    account: &AccountId,
    order: i64,
    now: Time,
) -> Result<()> {
    let directory = &centre.directory;
    let agreed = |since| Agreement {
        account: account.clone(),
        since,
        newest: order,
    };
    for _ in 0..WRITE_ATTEMPTS {
        let is_written = match directory.record::<Agreement>(account.as_str()).await? {
            None => directory.add_record(&agreed(now)).await?,
            Some(stored) if stored.value.newest >= order => break,
            Some(Stored { value, revision }) => {
                (directory.replace_record(&agreed(value.since), &revision)).await?
            }
        };
        if is_written {
            return Ok(());
        }
    }
    Err(Failure::Conflict(
        "You sent another update at the same moment, and that one counts.".into(),
    ))
}

pub(super) async fn end(centre: &Centre, account: &AccountId) -> Result<()> {
    let deleted = (centre.directory).delete_record::<Agreement>(account.as_str(), None);
    deleted.await.map(drop)
}
