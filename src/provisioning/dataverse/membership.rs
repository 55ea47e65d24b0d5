//! Joining and leaving a group. An administrator invites; nothing is sent until the person accepts.

use minijinja::context;

pub use super::store::membership::accepted_by;
use super::{
    provision,
    store::{
        group::{Group, unknown},
        membership::{Membership, Status, id_of, of_account, unlink_if_unused},
    },
};
use crate::{
    accounts,
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::{AccountId, OnDamage, Record, Update},
    provisioning::Provisioning,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

pub async fn accept(core: &Core, group: &Group, account: &AccountId, now: Time) -> Result<()> {
    let accept = |membership: &mut Membership| {
        if membership.accepted.is_none() {
            (membership.accepted, membership.status) = (Some(now), Status::Waiting);
        }
        Ok(())
    };
    let accepted = core
        .directory
        .update_record(&id_of(&group.id(), account), Update::editing(accept))
        .await?;
    accepted.ok_or_else(unknown)?;
    provision::request(core, [group.id()]).await;
    Ok(())
}

/// Ends a membership or declines an invitation. Returns false if there was neither.
pub async fn leave(core: &Core, group: &Group, account: &AccountId) -> Result<bool> {
    let id = id_of(&group.id(), account);
    let was_in = core
        .directory
        .delete_record::<Membership>(&id, None)
        .await?;
    if was_in {
        provision::request(core, [group.id()]).await;
        unlink_if_unused(core, &group.target, account).await?;
    }
    Ok(was_in)
}

/// Gives the kept account of a merge the retired one's groups. Its Dataverse users do not pass on,
/// since nobody can sign in as the retired account any more.
pub async fn reassign(core: &Core, retired: &AccountId, kept: &AccountId) -> Result<()> {
    for mut membership in of_account(core, retired, OnDamage::Fail).await? {
        (membership.account, membership.reason) = (kept.clone(), None);
        if membership.accepted.is_some() {
            membership.status = Status::Waiting;
        }
        let own = core
            .directory
            .record_value::<Membership>(&membership.id())
            .await?;
        if own.is_none_or(|own| own.accepted.is_none()) {
            core.directory
                .update_record(&membership.id(), |_| Ok(Update::Store(membership.clone())))
                .await?;
        }
    }
    Ok(())
}

/// Invites people by username or mail address, and returns how many are newly invited. If one is
/// unknown, nobody is invited.
///
/// The audit trail outlasts a membership, so it does not say which group it was.
pub async fn invite(
    provisioning: &Provisioning,
    actor: &Actor,
    group: &Group,
    names: &[&str],
    now: Time,
) -> Result<usize> {
    let core = &provisioning.core;
    if group.is_closing {
        return Err(Failure::Conflict("This group is being removed.".into()));
    }
    let (mut people, mut invited) = (Vec::new(), 0);
    for name in names {
        people.push(accounts::find(core, name).await?);
    }
    for account in people {
        let membership = Membership {
            group: group.id(),
            group_name: group.name.clone(),
            target: group.target.clone(),
            account: account.id.clone(),
            accepted: None,
            status: Status::Invited,
            reason: None,
        };
        if !core.directory.add_record(&membership).await? {
            continue;
        }
        invited += 1;
        audit::record_on(core, actor, "invited an account to a group", &account, now).await?;
        if let Some(address) = account.address() {
            let context = context! { username => account.username, group => group.name };
            provisioning
                .outbox
                .send_soon(address, "group_invitation", context, now)
                .await?;
        }
    }
    Ok(invited)
}

pub async fn expel(core: &Core, actor: &Actor, group: &Group, name: &str, now: Time) -> Result<()> {
    let account = accounts::find(core, name).await?;
    if !leave(core, group, &account.id).await? {
        return Err(Failure::not_found("This account is not in the group."));
    }
    let action = "removed an account from a group";
    audit::record_on(core, actor, action, &account, now).await
}
