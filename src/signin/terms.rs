//! Terms of use, accepted once per version.

use serde::{Deserialize, Serialize};

use super::SignedIn;
use crate::{
    bytes,
    centre::Centre,
    clock::Time,
    directory::{AccountId, Fact, Record},
    failure::Result,
};

#[derive(Serialize, Deserialize)]
struct TermsAccepted {
    account: AccountId,
    version: String,
    at: Time,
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
        vec![Self::lookup(&self.id())]
    }
}

impl Fact for TermsAccepted {}

fn record_id(account: &AccountId, version: &str) -> String {
    bytes::fingerprint([account.as_str(), version])
}

/// The answer is noted in the session, which spares later sign-ins the question.
pub async fn are_due(centre: &Centre, signed_in: &mut SignedIn) -> Result<bool> {
    let version = &centre.config.terms.version;
    if signed_in.session.terms.as_ref() != Some(version) {
        let id = record_id(&signed_in.account.id, version);
        if !centre.directory.knows::<TermsAccepted>(&id).await? {
            return Ok(true);
        }
        signed_in.session.terms = Some(version.clone());
    }
    Ok(false)
}

pub async fn accept(centre: &Centre, account: &AccountId, now: Time) -> Result<()> {
    let accepted = TermsAccepted {
        account: account.clone(),
        version: centre.config.terms.version.clone(),
        at: now,
    };
    centre.directory.note(&accepted).await
}
