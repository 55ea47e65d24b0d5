//! The status of groups and their members, for pages and commands.

use std::collections::HashMap;

use serde::Serialize;

use super::{
    doi,
    provision::Provision,
    store::{
        group::Group,
        link::Link,
        membership::{self, Membership, Status},
        target::Target,
    },
};
use crate::{
    base::{failure::Result, text},
    directory::{AccountId, Among, OnDamage, Record},
    services::{
        core::Core,
        queue::{self, Progress},
    },
};

#[derive(Serialize)]
pub struct GroupSummary {
    pub id: String,
    pub name: String,
    pub doi: String,
    pub target: String,
    pub collection: Option<String>,
    pub alias: String,
    /// One of `provisioned`, `waiting`, `conflict` and `closing`.
    pub status: &'static str,
    pub reason: Option<String>,
    pub waiting: Option<Progress>,
    pub members: usize,
    /// The number of members whose status is `conflict`.
    pub conflicts: usize,
}

#[derive(Serialize)]
pub struct Member {
    pub account: AccountId,
    pub username: String,
    pub status: Status,
    pub reason: Option<String>,
    pub identifier: Option<String>,
}

/// A membership as its member sees it. A conflict's reason may name someone else, so it is left
/// out.
#[derive(Serialize)]
pub struct OwnMembership {
    pub group: String,
    pub name: String,
    pub server: String,
    pub status: Status,
    pub reason: Option<String>,
    pub identifier: Option<String>,
}

async fn waiting(core: &Core) -> Result<HashMap<String, Progress>> {
    let tasks = queue::waiting::<Provision>(core, OnDamage::Skip)
        .await?
        .into_iter();
    Ok(tasks.map(|(task, it)| (task.group, it)).collect())
}

async fn summarise(core: &Core, group: Group, waiting: Option<Progress>) -> Result<GroupSummary> {
    let members = membership::of_group(core, &group.id(), OnDamage::Skip).await?;
    let conflicts = members.iter().filter(|it| it.status == Status::Conflict);
    let (status, reason) = match (&waiting, &group.conflict) {
        (Some(progress), _) => ("waiting", progress.problem.clone()),
        (None, Some(reason)) => ("conflict", Some(reason.clone())),
        (None, None) if group.collection.is_none() => ("waiting", None),
        (None, None) => ("provisioned", None),
    };
    Ok(GroupSummary {
        id: group.id(),
        alias: doi::alias(&group.doi),
        status: if group.is_closing { "closing" } else { status },
        name: group.name,
        doi: group.doi,
        target: group.target,
        collection: group.collection,
        reason,
        waiting,
        members: members.len(),
        conflicts: conflicts.count(),
    })
}

pub async fn groups(core: &Core) -> Result<Vec<GroupSummary>> {
    let (mut waiting, mut all) = (waiting(core).await?, Vec::new());
    for group in core
        .directory
        .record_values::<Group>(Among::All, OnDamage::Skip)
        .await?
    {
        let waiting = waiting.remove(&group.id());
        all.push(summarise(core, group, waiting).await?);
    }
    all.sort_by_cached_key(|group| text::fold(&group.name));
    Ok(all)
}

pub async fn group(core: &Core, typed: &str) -> Result<GroupSummary> {
    // The queue is read first: a task that has left it has written its result.
    let mut waiting = waiting(core).await?;
    let group = Group::find(core, typed).await?;
    let waiting = waiting.remove(&group.id());
    summarise(core, group, waiting).await
}

async fn identifier(core: &Core, it: &Membership) -> Result<Option<String>> {
    let id = Link::id_of(&it.target, &it.account);
    let link = core.directory.record_value::<Link>(&id).await?;
    Ok(link
        .filter(|_| it.accepted.is_some())
        .map(|link| link.identifier))
}

/// Returns a group's members, those who need attention first.
pub async fn members(core: &Core, group: &str) -> Result<Vec<Member>> {
    let mut members = Vec::new();
    for it in membership::of_group(core, group, OnDamage::Skip).await? {
        let account = core.directory.account(&it.account).await?;
        members.push(Member {
            identifier: identifier(core, &it).await?,
            username: account.map_or(it.account.to_string(), |account| account.username),
            account: it.account,
            status: it.status,
            reason: it.reason,
        });
    }
    members.sort_by_cached_key(|it| (it.status, text::fold(&it.username)));
    Ok(members)
}

/// Returns the account's memberships, invitations first.
pub async fn own(core: &Core, account: &AccountId) -> Result<Vec<OwnMembership>> {
    let mut all = Vec::new();
    for it in membership::of_account(core, account, OnDamage::Skip).await? {
        let Some(target) = core.directory.record_value::<Target>(&it.target).await? else {
            continue;
        };
        all.push(OwnMembership {
            identifier: identifier(core, &it).await?,
            server: target.settings.url.into(),
            group: it.group,
            name: it.group_name,
            status: it.status,
            reason: it.reason.filter(|_| it.status == Status::Ineligible),
        });
    }
    all.sort_by_cached_key(|it| (it.status != Status::Invited, text::fold(&it.name)));
    Ok(all)
}
