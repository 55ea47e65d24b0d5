//! Deleting an account, so that its username and EAAHash never pass to anyone else.

use super::{claims::Claim, staff};
use crate::{
    centre::Centre,
    clock::Time,
    connectors::dataverse::{membership, provision},
    directory::Account,
    failure::Result,
    portal,
};

/// Can be run again after a failure: the entry goes only once its names are safe.
pub async fn retire(centre: &Centre, account: &Account, now: Time) -> Result<()> {
    staff::require_another_admin(centre, account).await?;
    let identifiers = account
        .former_ids
        .iter()
        .chain([&account.id])
        .map(|id| id.as_str());
    for name in identifiers.chain([account.username.as_str()]) {
        Claim::keep_for_ever(centre, name).await?;
    }
    portal::personal::forget(centre, account, now).await?;
    let groups = membership::accepted_by(centre, &account.id).await?;
    centre.directory.delete_account(account).await?;
    provision::request(centre, groups).await;
    Ok(())
}
