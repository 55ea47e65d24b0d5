//! Who is in a group. An administrator invites; nothing is sent until the person accepts.

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{group::Group, provision, users::Link};
use crate::{
    accounts, audit,
    centre::Centre,
    clock::Time,
    connectors::{Manager, store},
    directory::{AccountId, Among, Record},
    failure::{Failure, Result},
    outbox,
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

impl Record for Membership {
    const KIND: &'static str = "membership";

    fn id(&self) -> String {
        id_of(&self.group, &self.account)
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    fn lookups(&self) -> Vec<String> {
        vec![format!("member-of:{}", self.group)]
    }
}

pub async fn of_group(centre: &Centre, group: &str) -> Result<Vec<Membership>> {
    store::all(centre, Among::Lookup(&format!("member-of:{group}"))).await
}

pub async fn of_account(centre: &Centre, account: &AccountId) -> Result<Vec<Membership>> {
    store::all(centre, Among::OwnedBy(account)).await
}

/// The IDs of the groups that the account has accepted.
pub async fn accepted_by(centre: &Centre, account: &AccountId) -> Result<Vec<String>> {
    let all = of_account(centre, account).await?.into_iter();
    let accepted = all.filter(|it| it.accepted.is_some());
    Ok(accepted.map(|it| it.group).collect())
}

pub async fn accept(centre: &Centre, group: &Group, account: &AccountId, now: Time) -> Result<()> {
    let accept = |membership: &mut Membership| {
        if membership.accepted.is_none() {
            (membership.accepted, membership.status) = (Some(now), Status::Waiting);
        }
        Ok(())
    };
    let accepted = store::change(centre, &id_of(&group.id(), account), accept).await?;
    accepted.ok_or_else(|| Failure::not_found("There is no such group."))?;
    provision::request(centre, [group.id()]).await;
    Ok(())
}

/// Also declines an invitation. False if there was neither.
pub async fn leave(centre: &Centre, group: &Group, account: &AccountId) -> Result<bool> {
    let id = id_of(&group.id(), account);
    let was_in = (centre.directory.delete_record::<Membership>(&id, None)).await?;
    if was_in {
        provision::request(centre, [group.id()]).await;
        unlink_if_unused(centre, &group.target, account).await?;
    }
    Ok(was_in)
}

pub(super) async fn end_all(centre: &Centre, group: &str) -> Result<()> {
    for it in of_group(centre, group).await? {
        (centre.directory.delete_record::<Membership>(&it.id(), None)).await?;
        unlink_if_unused(centre, &it.target, &it.account).await?;
    }
    Ok(())
}

/// Whoever has left a server's last group is tied to it no longer.
pub(super) async fn unlink_if_unused(
    centre: &Centre,
    target: &str,
    account: &AccountId,
) -> Result<()> {
    let others = of_account(centre, account).await?;
    if !(others.iter()).any(|it| it.target == target && it.accepted.is_some()) {
        let link = Link::id_of(target, account);
        centre.directory.delete_record::<Link>(&link, None).await?;
    }
    Ok(())
}

/// For a merge: gives the kept account the other's groups. Not its Dataverse users, since nobody
/// can sign in as the retired account any more.
pub async fn pass_on(centre: &Centre, retired: &AccountId, kept: &AccountId) -> Result<()> {
    for mut membership in of_account(centre, retired).await? {
        (membership.account, membership.reason) = (kept.clone(), None);
        if membership.accepted.is_some() {
            membership.status = Status::Waiting;
        }
        let own = store::get::<Membership>(centre, &membership.id()).await?;
        if own.is_none_or(|own| own.accepted.is_none()) {
            store::put(centre, &membership).await?;
        }
    }
    Ok(())
}

/// The audit trail outlasts a membership, so it does not say which group it was.
impl Manager<'_> {
    /// Takes usernames or mail addresses. If one is unknown, nobody is invited.
    pub async fn invite(&self, group: &Group, names: &[&str]) -> Result<usize> {
        if group.is_closing {
            return Err(Failure::Conflict("This group is being removed.".into()));
        }
        let (mut people, mut invited) = (Vec::new(), 0);
        for name in names {
            people.push(accounts::find(self.centre, name).await?);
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
            if !self.centre.directory.add_record(&membership).await? {
                continue;
            }
            invited += 1;
            let (action, name) = ("invited an account to a group", account.username.as_str());
            audit::record(self.centre, &self.actor, action, Some(name), self.now).await?;
            if let Some(address) = account.address() {
                let context = context! { username => name, group => group.name };
                outbox::send_soon(self.centre, address, "group_invitation", context, self.now)
                    .await?;
            }
        }
        Ok(invited)
    }

    pub async fn expel(&self, group: &Group, name: &str) -> Result<()> {
        let account = accounts::find(self.centre, name).await?;
        if !leave(self.centre, group, &account.id).await? {
            return Err(Failure::not_found("This account is not in the group."));
        }
        let (action, name) = ("removed an account from a group", account.username.as_str());
        audit::record(self.centre, &self.actor, action, Some(name), self.now).await
    }
}
