//! People's requests for missing organisations, and the managers' answers.
//!
//! An account has three slots, each taken by one atomic write. An approved request becomes the
//! account's affiliation and is deleted; a rejected one stays for the person to read.

use serde::{Deserialize, Serialize};

use super::{Details, Organisation, Status, organisation::one_line};
use crate::{
    accounts::{self, Accounts},
    base::{
        bytes,
        clock::{Span, Time},
        failure::{Failure, Result},
    },
    directory::{Account, AccountId, Among, OnDamage, Record, Stored, Update},
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

const SLOTS: u8 = 3;
const LIFETIME: Span = Span::days(180);

#[derive(Clone, Serialize, Deserialize)]
pub struct Request {
    /// The request's own ID. It is random, because slots are reused.
    reference: String,
    account: AccountId,
    username: String,
    slot: u8,
    at: Time,
    pub wanted: Organisation,
    /// The account's affiliation when the request was made. Approval does not undo a later choice.
    previous: Option<String>,
    rejection: Option<String>,
}

impl Record for Request {
    const KIND: &'static str = "affiliation-request";

    fn id(&self) -> String {
        format!("{}:{}", self.account.as_str(), self.slot)
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    fn expires(&self) -> Option<Time> {
        Some(self.at + LIFETIME)
    }

    fn lookups(&self) -> Vec<String> {
        vec![self.reference.clone()]
    }
}

/// Stores a request in a free slot, unless the same one is already waiting.
pub async fn make(core: &Core, account: &Account, details: &Details, now: Time) -> Result<()> {
    let wanted = Organisation {
        status: Status::Active,
        ..details.check()?
    };
    let earlier = of(core, &account.id).await?;
    if earlier
        .iter()
        .any(|request| request.wanted == wanted && request.rejection.is_none())
    {
        return Ok(());
    }
    let mut request = Request {
        reference: bytes::random_id(),
        account: account.id.clone(),
        username: account.username.clone(),
        slot: 0,
        at: now,
        wanted,
        previous: account.affiliation.clone(),
        rejection: None,
    };
    for slot in 0..SLOTS {
        request.slot = slot;
        if core.directory.add_record(&request).await? {
            return Ok(());
        }
    }
    Err(Failure::Conflict(format!(
        "You can have {SLOTS} requests at a time. Wait for an answer, or remove one of them."
    )))
}

/// Returns the matching requests, oldest first.
async fn list(core: &Core, among: Among<'_>) -> Result<Vec<Request>> {
    let mut requests = core
        .directory
        .record_values::<Request>(among, OnDamage::Skip)
        .await?;
    requests.sort_by_key(|request| request.at);
    Ok(requests)
}

pub async fn of(core: &Core, account: &AccountId) -> Result<Vec<Request>> {
    list(core, Among::OwnedBy(account)).await
}

pub async fn all_waiting(core: &Core) -> Result<Vec<Request>> {
    let mut requests = list(core, Among::All).await?;
    requests.retain(|request| request.rejection.is_none());
    Ok(requests)
}

pub async fn waiting(core: &Core, reference: &str) -> Result<Stored<Request>> {
    let found = core
        .directory
        .records::<Request>(Among::Lookup(reference), OnDamage::Fail)
        .await?;
    let waiting = found
        .into_iter()
        .find(|stored| stored.value.rejection.is_none());
    waiting.ok_or_else(gone)
}

fn gone() -> Failure {
    Failure::not_found("This request has been answered or removed.")
}

pub async fn remove(core: &Core, account: &AccountId, reference: &str) -> Result<()> {
    for request in core
        .directory
        .record_values::<Request>(Among::OwnedBy(account), OnDamage::Fail)
        .await?
    {
        if request.reference == reference {
            delete(core, &request).await?;
        }
    }
    Ok(())
}

async fn delete(core: &Core, request: &Request) -> Result<()> {
    // The slot may hold another request by now.
    let decide = |held: Option<Request>| {
        Ok(match held {
            Some(held) if held.reference == request.reference => Update::Delete,
            _ => Update::Leave,
        })
    };
    core.directory
        .update_record(&request.id(), decide)
        .await
        .map(drop)
}

/// Approves a request. The organisation becomes the account's affiliation, unless the person has
/// chosen another since.
pub async fn approve(
    accounts: &Accounts,
    actor: &Actor,
    request: &Stored<Request>,
    organisation: &Organisation,
    now: Time,
) -> Result<()> {
    let action = "approved a request for an organisation";
    audit::record(&accounts.core, actor, action, Some(&organisation.name), now).await?;
    accounts::update(accounts, &request.value.account, |account| {
        if account.affiliation == request.value.previous {
            account.affiliation = Some(organisation.id.clone());
        }
        Ok(())
    })
    .await?;
    delete(&accounts.core, &request.value).await
}

pub async fn reject(
    core: &Core,
    actor: &Actor,
    request: &Stored<Request>,
    reason: &str,
    now: Time,
) -> Result<()> {
    let reason = one_line(reason).map_err(|sentence| Failure::field("reason", sentence))?;
    if reason.is_empty() {
        return Err(Failure::field("reason", "Give the person a reason."));
    }
    let rejected = Request {
        rejection: Some(reason),
        at: now,
        ..request.value.clone()
    };
    let action = "rejected a request for an organisation";
    audit::record(core, actor, action, Some(&rejected.wanted.name), now).await?;
    if !core
        .directory
        .replace_record(&rejected, &request.revision)
        .await?
    {
        return Err(gone());
    }
    Ok(())
}
