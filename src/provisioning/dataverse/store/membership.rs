//! A person's membership of a group, from the invitation on.

use serde::{Deserialize, Serialize};

use super::link::Link;
use crate::{
    base::{clock::Time, failure::Result},
    directory::{AccountId, Among, OnDamage, Record},
    services::core::Core,
};

#[derive(Clone, Serialize, Deserialize)]
pub struct Membership {
    pub group: String,
    /// The group's name, so that a person's download of their data can be understood.
    pub group_name: String,
    pub target: String,
    pub account: AccountId,
    pub accepted: Option<Time>,
    pub status: Status,
    /// The reason for the status. It may name someone else's user, so it is stored as a secret,
    /// which a person's download leaves out.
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

pub fn id_of(group: &str, account: &AccountId) -> String {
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

pub async fn of_group(core: &Core, group: &str, on_damage: OnDamage) -> Result<Vec<Membership>> {
    core.directory
        .record_values(Among::Lookup(&member_of(group)), on_damage)
        .await
}

pub async fn of_account(
    core: &Core,
    account: &AccountId,
    on_damage: OnDamage,
) -> Result<Vec<Membership>> {
    core.directory
        .record_values(Among::OwnedBy(account), on_damage)
        .await
}

/// Returns the IDs of the groups that the account has accepted.
pub async fn accepted_by(core: &Core, account: &AccountId) -> Result<Vec<String>> {
    let all = of_account(core, account, OnDamage::Fail).await?.into_iter();
    let accepted = all.filter(|it| it.accepted.is_some());
    Ok(accepted.map(|it| it.group).collect())
}

pub async fn end_all(core: &Core, group: &str) -> Result<()> {
    for it in of_group(core, group, OnDamage::Fail).await? {
        core.directory
            .delete_record::<Membership>(&it.id(), None)
            .await?;
        unlink_if_unused(core, &it.target, &it.account).await?;
    }
    Ok(())
}

/// Deletes the account's link to its Dataverse user, once it has left that server's last group.
pub async fn unlink_if_unused(core: &Core, target: &str, account: &AccountId) -> Result<()> {
    let others = of_account(core, account, OnDamage::Fail).await?;
    if !(others.iter()).any(|it| it.target == target && it.accepted.is_some()) {
        let link = Link::id_of(target, account);
        core.directory.delete_record::<Link>(&link, None).await?;
    }
    Ok(())
}
