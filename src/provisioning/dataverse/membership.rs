//! Who is in a group. An administrator invites; nothing is sent until the person accepts.

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{group::Group, provision, users::Link};
use crate::{
    accounts,
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::{AccountId, Among, Record, Update},
    provisioning::Provisioning,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

#[derive(Clone, Serialize, Deserialize)]
pub struct Membership {
    pub group: String,
    /// So that a person's download of their data can be understood.
    pub group_name: String,
    pub target: String,
    pub account: AccountId,
    pub accepted: Option<Time>,
    pub status: Status,
    /// It may name someone else's user. A person's download leaves out what is stored as secret.
    #[serde(rename = "secret_reason")]
    pub reason: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Conflict,
    /// The account is disabled, or lacks a name or an address.
    Ineligible,
    Waiting,
    Invited,
    Provisioned,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Conflict => "conflict",
            Self::Ineligible => "ineligible",
            Self::Waiting => "waiting",
            Self::Invited => "invited",
            Self::Provisioned => "provisioned",
        }
    }
}

fn id_of(group: &str, account: &AccountId) -> String {
    format!("{group}:{account}")
}

fn member_of(group: &str) -> String {
    format!("member-of:{group}")
}

impl Record for Membership {
    const KIND: &'static str = "membership";

    fn id(&self) -> String {
        id_of(&self.group, &self.account)
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    fn lookups(&self) -> Vec<String> {
        vec![member_of(&self.group)]
    }
}

pub async fn of_group(core: &Core, group: &str) -> Result<Vec<Membership>> {
    core.directory
        .record_values(Among::Lookup(&member_of(group)))
        .await
}

/// For provisioning, which would take a member who is left out for a stranger, and end their access.
pub(super) async fn of_group_strictly(core: &Core, group: &str) -> Result<Vec<Membership>> {
    let stored = core
        .directory
        .records_strictly(Among::Lookup(&member_of(group)))
        .await?;
    Ok(stored.into_iter().map(|it| it.value).collect())
}

pub async fn of_account(core: &Core, account: &AccountId) -> Result<Vec<Membership>> {
    core.directory.record_values(Among::OwnedBy(account)).await
}

/// The IDs of the groups that the account has accepted.
pub async fn accepted_by(core: &Core, account: &AccountId) -> Result<Vec<String>> {
    let all = of_account(core, account).await?.into_iter();
    let accepted = all.filter(|it| it.accepted.is_some());
    Ok(accepted.map(|it| it.group).collect())
}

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
    accepted.ok_or_else(|| Failure::not_found("There is no such group."))?;
    provision::request(core, [group.id()]).await;
    Ok(())
}

/// Also declines an invitation. False if there was neither.
pub async fn leave(core: &Core, group: &Group, account: &AccountId) -> Result<bool> {
    let id = id_of(&group.id(), account);
    let was_in = (core.directory.delete_record::<Membership>(&id, None)).await?;
    if was_in {
        provision::request(core, [group.id()]).await;
        unlink_if_unused(core, &group.target, account).await?;
    }
    Ok(was_in)
}

pub(super) async fn end_all(core: &Core, group: &str) -> Result<()> {
    for it in of_group(core, group).await? {
        (core.directory.delete_record::<Membership>(&it.id(), None)).await?;
        unlink_if_unused(core, &it.target, &it.account).await?;
    }
    Ok(())
}

/// Whoever has left a server's last group is tied to it no longer.
pub(super) async fn unlink_if_unused(core: &Core, target: &str, account: &AccountId) -> Result<()> {
    let others = of_account(core, account).await?;
    if !(others.iter()).any(|it| it.target == target && it.accepted.is_some()) {
        let link = Link::id_of(target, account);
        core.directory.delete_record::<Link>(&link, None).await?;
    }
    Ok(())
}

/// For a merge: gives the kept account the other's groups. Not its Dataverse users, since nobody
/// can sign in as the retired account any more.
pub async fn pass_on(core: &Core, retired: &AccountId, kept: &AccountId) -> Result<()> {
    for mut membership in of_account(core, retired).await? {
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

/// The audit trail outlasts a membership, so it does not say which group it was.
/// Takes usernames or mail addresses. If one is unknown, nobody is invited.
pub async fn invite(
    provisioning: &Provisioning,
    actor: &Actor,
    group: &Group,
    names: &[&str],
    now: Time,
) -> Result<usize> {
    if group.is_closing {
        return Err(Failure::Conflict("This group is being removed.".into()));
    }
    let (mut people, mut invited) = (Vec::new(), 0);
    for name in names {
        people.push(accounts::find(&provisioning.core, name).await?);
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
        if !provisioning.core.directory.add_record(&membership).await? {
            continue;
        }
        invited += 1;
        let (action, name) = ("invited an account to a group", account.username.as_str());
        audit::record(&provisioning.core, actor, action, Some(name), now).await?;
        if let Some(address) = account.address() {
            let context = context! { username => name, group => group.name };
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
    let (action, name) = ("removed an account from a group", account.username.as_str());
    audit::record(core, actor, action, Some(name), now).await
}
