//! When deliveries are queued: at once when an account changes, and by an hourly sweep that finds
//! what was missed, such as a change over LDAP.

use futures_util::future::BoxFuture;

use super::{
    Provisioning,
    dataverse::{membership, provision},
    delivery::leave_to_sweep,
    user_push,
};
use crate::{
    accounts::Observer,
    base::{
        clock::{self, Span, Time},
        failure::Result,
        sync::lock,
    },
    directory::{Account, AccountId},
    services::core::Core,
};

const SWEEP_INTERVAL: Span = Span::hours(1);

/// Queues an account's deliveries whenever something that they carry has changed.
pub struct DeliverOnChange;

impl Observer for DeliverOnChange {
    fn account_changed<'a>(
        &self,
        core: &'a Core,
        before: &'a Account,
        after: &'a Account,
    ) -> BoxFuture<'a, ()> {
        let delivered = |it: &Account| {
            let names = [&it.given_name, &it.surname, &it.display_name].map(Clone::clone);
            let rest = (it.username.clone(), it.mail.clone(), it.affiliation.clone());
            (it.status, names, rest)
        };
        Box::pin(async move {
            if delivered(before) != delivered(after) {
                deliver_soon(core, &after.id).await;
            }
        })
    }

    fn first_party_accepted<'a>(
        &self,
        core: &'a Core,
        account: &'a AccountId,
    ) -> BoxFuture<'a, ()> {
        Box::pin(deliver_soon(core, account))
    }
}

/// Queues whatever may have to be sent about this account.
async fn deliver_soon(core: &Core, account: &AccountId) {
    leave_to_sweep(user_push::request(core, account, clock::now()).await);
    match membership::accepted_by(core, account).await {
        Ok(groups) => provision::request(core, groups).await,
        Err(failure) => leave_to_sweep(Err(failure)),
    }
}

/// Queues all groups and all outdated pushes, unless this process did so within the last hour.
pub async fn sweep_if_due(provisioning: &Provisioning, now: Time) -> Result<()> {
    let last_sweep = *lock(&provisioning.last_sweep);
    if last_sweep.is_none_or(|at| at + SWEEP_INTERVAL <= now) {
        provision::sweep(&provisioning.core, now).await?;
        user_push::sweep(&provisioning.core, now).await?;
        *lock(&provisioning.last_sweep) = Some(now);
    }
    Ok(())
}
