//! Terms of use, accepted once per version.
//!
//! They name the first-party services, so each set of those makes a version of its own: `1+idrp`.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::SignedIn;
use crate::{
    bytes,
    centre::Centre,
    clock::Time,
    connectors,
    directory::{AccountId, Among, Fact, Record},
    failure::Result,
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
        let services = self.services.iter().map(|service| naming(service));
        services.chain([Self::lookup(&self.id())]).collect()
    }
}

impl Fact for TermsAccepted {}

fn record_id(account: &AccountId, version: &str) -> String {
    bytes::fingerprint([account.as_str(), version])
}

fn naming(service: &str) -> String {
    format!("terms-naming:{service}")
}

pub fn version(centre: &Centre) -> String {
    let services = centre.connectors.first_party();
    let version = centre.config.terms.version.clone();
    (services.iter()).fold(version, |version, it| format!("{version}+{}", it.name))
}

/// The answer is noted in the session, which spares later sign-ins the question.
pub async fn are_due(centre: &Centre, signed_in: &mut SignedIn, version: &str) -> Result<bool> {
    if signed_in.session.terms.as_deref() != Some(version) {
        let id = record_id(&signed_in.account.id, version);
        if !centre.directory.knows::<TermsAccepted>(&id).await? {
            return Ok(true);
        }
        signed_in.session.terms = Some(version.to_owned());
    }
    Ok(false)
}

pub async fn accept(centre: &Centre, account: &AccountId, version: &str, now: Time) -> Result<()> {
    let services = version.strip_prefix(&centre.config.terms.version);
    let services = services.unwrap_or_default().split('+').skip(1);
    let accepted = TermsAccepted {
        account: account.clone(),
        version: version.to_owned(),
        at: now,
        services: services.map(str::to_owned).collect(),
    };
    centre.directory.note(&accepted).await?;
    if !accepted.services.is_empty() {
        connectors::deliver_soon(centre, account).await;
    }
    Ok(())
}

/// Whether the account has accepted a version that named this first-party service.
pub async fn accepted_with(centre: &Centre, account: &AccountId, service: &str) -> Result<bool> {
    let all = (centre.directory).records::<TermsAccepted>(Among::OwnedBy(account));
    let mut named = all.await?.into_iter().flat_map(|it| it.value.services);
    Ok(named.any(|named| named == service))
}

pub async fn all_who_accepted_with(centre: &Centre, service: &str) -> Result<HashSet<AccountId>> {
    let lookup = naming(service);
    let all = (centre.directory).records::<TermsAccepted>(Among::Lookup(&lookup));
    Ok(all.await?.into_iter().map(|it| it.value.account).collect())
}
