//! Terms of use, accepted once per version.
//!
//! The terms name the first-party services, so each set of services makes a version of its own,
//! such as `1+idrp`.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::Accounts;
use crate::{
    base::{bytes, clock::Time, failure::Result},
    directory::{AccountId, Among, Fact, OnDamage, Record},
    services::core::Core,
};

#[derive(Serialize, Deserialize)]
struct TermsAccepted {
    account: AccountId,
    version: String,
    at: Time,
    /// The first-party services that this version named.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    services: Vec<String>,
}

impl Record for TermsAccepted {
    const KIND: &'static str = "terms";

    fn id(&self) -> String {
        record_id(&self.account, &self.version)
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    fn lookups(&self) -> Vec<String> {
        let services = self.services.iter().map(|service| service_lookup(service));
        services.chain([Self::lookup(&self.id())]).collect()
    }
}

impl Fact for TermsAccepted {}

fn record_id(account: &AccountId, version: &str) -> String {
    bytes::fingerprint([account.as_str(), version])
}

/// Returns the lookup key of the acceptances whose terms named this service.
fn service_lookup(service: &str) -> String {
    format!("terms-naming:{service}")
}

/// A service as the terms and other pages mention it.
#[derive(Serialize)]
pub struct ServiceLink {
    pub name: String,
    pub title: String,
    /// The URL that begins a sign-in.
    pub url: String,
}

/// Returns the current version: the configured one, then `+name` for each first-party service.
pub fn version(accounts: &Accounts) -> String {
    let services = accounts.first_party.get();
    let version = accounts.core.config.terms.version.clone();
    services
        .iter()
        .fold(version, |version, it| format!("{version}+{}", it.name))
}

pub async fn is_accepted(core: &Core, account: &AccountId, version: &str) -> Result<bool> {
    core.directory
        .has_fact::<TermsAccepted>(&record_id(account, version))
        .await
}

/// Records that the account has accepted this version.
pub async fn accept(
    accounts: &Accounts,
    account: &AccountId,
    version: &str,
    now: Time,
) -> Result<()> {
    let core = &accounts.core;
    let services = version.strip_prefix(&core.config.terms.version);
    let services = services.unwrap_or_default().split('+').skip(1);
    let accepted = TermsAccepted {
        account: account.clone(),
        version: version.to_owned(),
        at: now,
        services: services.map(str::to_owned).collect(),
    };
    core.directory.add_fact(&accepted).await?;
    if !accepted.services.is_empty() {
        accounts.observer.first_party_accepted(core, account).await;
    }
    Ok(())
}

/// Returns whether the account has accepted a version that named this first-party service.
pub async fn accepted_with(core: &Core, account: &AccountId, service: &str) -> Result<bool> {
    let all = core
        .directory
        .record_values::<TermsAccepted>(Among::OwnedBy(account), OnDamage::Skip);
    let mut named = all.await?.into_iter().flat_map(|it| it.services);
    Ok(named.any(|named| named == service))
}

/// Returns the accounts that have accepted a version that named this first-party service.
pub async fn all_who_accepted_with(core: &Core, service: &str) -> Result<HashSet<AccountId>> {
    let lookup = service_lookup(service);
    let all = core
        .directory
        .record_values::<TermsAccepted>(Among::Lookup(&lookup), OnDamage::Skip);
    Ok(all.await?.into_iter().map(|it| it.account).collect())
}
