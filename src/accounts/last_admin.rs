//! The checks that keep the centre from losing its last administrator.

use super::exclusively;
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::{Account, Role, Status},
    services::{audit::Actor, core::Core},
};

/// Fails if nobody could administer the centre without this account.
pub async fn require_another_admin(core: &Core, leaving: &Account) -> Result<()> {
    let is_admin = |account: &Account| {
        account.status == Status::Active && account.roles.contains(&Role::Admin)
    };
    if !is_admin(leaving) {
        return Ok(());
    }
    let admins = core.directory.accounts_with_role(&Role::Admin).await?;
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

/// Does as [`require_another_admin`], but exempts the command line, which can appoint a new one.
pub async fn keep_one(core: &Core, actor: &Actor, leaving: &Account) -> Result<()> {
    if actor.is_command_line() {
        return Ok(());
    }
    require_another_admin(core, leaving).await
}

/// Runs work that calls [`keep_one`] under the lock, so that two administrators who remove each
/// other at once cannot both succeed.
pub async fn one_at_a_time(
    core: &Core,
    actor: &Actor,
    now: Time,
    work: impl Future<Output = Result<Account>>,
) -> Result<Account> {
    if actor.is_command_line() {
        return work.await;
    }
    exclusively(core, now, work).await
}
