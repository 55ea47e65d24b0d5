//! The record of when an account was handed off. It does not say to which service.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::user_id;
use crate::{
    base::{
        clock::{Span, Time},
        failure::Result,
    },
    directory::{AccountId, Among, Fact, OnDamage, Record},
    services::core::Core,
};

/// How long after a hand-off a service may fetch the profile.
const WINDOW: Span = Span::minutes(5);

#[derive(Serialize, Deserialize)]
struct HandedOff {
    account: AccountId,
    #[serde(with = "chrono::serde::ts_seconds")]
    at: Time,
}

impl Record for HandedOff {
    const KIND: &'static str = "hand-off";

    fn id(&self) -> String {
        format!("{}:{}", self.account, self.at.timestamp())
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    fn expires(&self) -> Option<Time> {
        Some(self.at + WINDOW)
    }

    fn lookups(&self) -> Vec<String> {
        let plaintext = user_id::plaintext(&self.account).to_string();
        vec![Self::lookup(&self.id()), Self::lookup(&plaintext)]
    }
}

impl Fact for HandedOff {}

pub async fn note(core: &Core, account: &AccountId, at: Time) -> Result<()> {
    let account = account.clone();
    core.directory.add_fact(&HandedOff { account, at }).await
}

/// Returns the account behind a decrypted `UserId`, if it has been handed off recently.
pub async fn account(core: &Core, plaintext: Uuid, now: Time) -> Result<Option<AccountId>> {
    // The hand-off may have been a moment ago, on another node.
    core.directory.catch_up().await;
    let lookup = HandedOff::lookup(&plaintext.to_string());
    let all = core
        .directory
        .record_values::<HandedOff>(Among::Lookup(&lookup), OnDamage::Skip)
        .await?;
    let recent = all.into_iter().find(|it| now < it.at + WINDOW);
    Ok(recent.map(|it| it.account))
}
