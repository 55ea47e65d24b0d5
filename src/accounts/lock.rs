//! One lock shared by all nodes, so that two changes cannot both pass a check that only one may.

use std::time::Duration;

use super::reservation::Reservation;
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::AccountId,
    services::core::Core,
};

/// The name whose reservation is the lock. No username or mail address has this form.
const LOCK: &str = "(changes across accounts)";
const RETRY_DELAY: Duration = Duration::from_millis(100);
const ATTEMPTS: usize = 30;

/// Runs `work` under the lock that all nodes share. Use it for checks that span several entries.
pub async fn exclusively<T>(
    core: &Core,
    now: Time,
    work: impl Future<Output = Result<T>>,
) -> Result<T> {
    for _ in 0..ATTEMPTS {
        if let Some(lock) = Reservation::take(core, LOCK, &AccountId::generate(), now).await? {
            let outcome = work.await;
            lock.release(core).await;
            return outcome;
        }
        tokio::time::sleep(RETRY_DELAY).await;
    }
    Err(Failure::Conflict(
        "Another change is under way. Please try again in a minute.".into(),
    ))
}
