//! What keeps the centre from losing its last administrator, or a merge from losing both accounts.

use std::time::Duration;

use crate::{
    accounts::claims::Claim,
    centre::Centre,
    clock::Time,
    directory::{Account, AccountId, Role, Status},
    failure::{Failure, Result},
};

/// No username or mail address has this form.
const LOCK: &str = "(changes across accounts)";
const PAUSE: Duration = Duration::from_millis(100);
const ATTEMPTS: usize = 30;

/// Runs `work` while no node runs any other. It is for checks that span several entries.
pub async fn exclusively<T>(
    centre: &Centre,
    now: Time,
    work: impl Future<Output = Result<T>>,
) -> Result<T> {
    for _ in 0..ATTEMPTS {
        if let Some(lock) = Claim::take(centre, LOCK, &AccountId::generate(), now).await? {
            let outcome = work.await;
            lock.release(centre).await;
            return outcome;
        }
        tokio::time::sleep(PAUSE).await;
    }
    Err(Failure::Conflict(
        "Another change is under way. Please try again in a minute.".into(),
    ))
}

/// Fails if nobody could administer the centre without this account.
pub async fn require_another_admin(centre: &Centre, leaving: &Account) -> Result<()> {
    let is_admin = |account: &Account| {
        account.status == Status::Active && account.roles.contains(&Role::Admin)
    };
    if !is_admin(leaving) {
        return Ok(());
    }
    let admins = centre.directory.accounts_with_role(&Role::Admin).await?;
    if admins
        .iter()
        .any(|other| other.id != leaving.id && is_admin(other))
    {
        return Ok(());
    }
    Err(Failure::Conflict(
        "This is the last active administrator. Give that role to someone else first.".into(),
    ))
}
