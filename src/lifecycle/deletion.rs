//! Deleting an account, so that its username and EAAHash never pass to anyone else.

use crate::{
    accounts::{self, reservation::Reservation},
    base::{clock::Time, failure::Result},
    directory::Account,
    portal,
    provisioning::dataverse::{membership, provision},
    services::core::Core,
};

/// Deletes an account, and reserves its username and EAAHashes for ever. It can be run again after
/// a failure, because the entry is deleted only once the names are reserved.
pub async fn delete(core: &Core, account: &Account, now: Time) -> Result<()> {
    accounts::require_another_admin(core, account).await?;
    let identifiers = account
        .former_ids
        .iter()
        .chain([&account.id])
        .map(|id| id.as_str());
    for name in identifiers.chain([account.username.as_str()]) {
        Reservation::reserve_permanently(core, name).await?;
    }
    portal::personal::forget(core, account, now).await?;
    let groups = membership::accepted_by(core, &account.id).await?;
    core.directory.delete_account(account).await?;
    provision::request(core, groups).await;
    Ok(())
}
