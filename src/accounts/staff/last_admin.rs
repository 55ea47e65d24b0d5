//! What keeps the centre from losing its last administrator.

use crate::{
    centre::Centre,
    directory::{Account, Role, Status},
    failure::{Failure, Result},
};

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
