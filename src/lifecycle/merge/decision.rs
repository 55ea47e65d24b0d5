//! An administrator's decision to merge two accounts. It takes effect once a link mailed to each
//! account's address has been confirmed.

use std::collections::HashSet;

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{accounts, pair::pair_id};
use crate::{
    accounts::{existing, rules},
    base::{
        bytes,
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::{Failure, Result},
    },
    directory::{Account, AccountId, Among, Mail, OnDamage, Record, Update},
    lifecycle::Lifecycle,
    services::{
        audit::{self, Actor},
        core::Core,
        outbox::Delivery,
    },
};

const LIFETIME: Span = Span::days(7);

#[derive(Serialize, Deserialize)]
struct Decision {
    kept: AccountId,
    retired: AccountId,
    actor: Actor,
    /// A random value that distinguishes this decision's links from those of an earlier one on the
    /// same pair.
    nonce: String,
    /// A digest of the addresses that the links went to.
    addresses: String,
    /// The accounts whose link has not been confirmed yet.
    unconfirmed: Vec<AccountId>,
    until: Time,
}

impl Record for Decision {
    const KIND: &'static str = "merge-decision";

    fn id(&self) -> String {
        pair_id(&self.kept, &self.retired)
    }

    fn expires(&self) -> Option<Time> {
        Some(self.until)
    }
}

#[derive(Serialize, Deserialize)]
struct Link {
    pair: String,
    nonce: String,
    account: AccountId,
}

impl Sealed for Link {
    const PURPOSE: &'static str = "merge-link/1";
}

/// Records the decision, in place of any earlier one on this pair, and mails the links.
pub async fn decide(
    lifecycle: &Lifecycle,
    actor: &Actor,
    [kept, retired]: [&Account; 2],
    reason: &str,
    now: Time,
) -> Result<Delivery> {
    let core = &lifecycle.core;
    let reason = rules::optional_text(reason)
        .and_then(|reason| reason.ok_or("Give the reason why these belong to one person.".into()))
        .map_err(|sentence| Failure::field("reason", sentence))?;
    accounts::check(core, kept, retired).await?;
    let addresses = addresses(kept, retired)?;
    let decision = Decision {
        kept: kept.id.clone(),
        retired: retired.id.clone(),
        actor: actor.clone(),
        nonce: bytes::random_id(),
        addresses: digest(addresses),
        unconfirmed: vec![kept.id.clone(), retired.id.clone()],
        until: now + LIFETIME,
    };
    let action = format!(
        "decided to merge an account into {}: {reason}",
        kept.username
    );
    audit::record_on(core, actor, &action, retired, now).await?;
    withdraw(core, &decision.id()).await?;
    if !core.directory.add_record(&decision).await? {
        return Err(Failure::Conflict(
            "Someone has just decided on these accounts.".into(),
        ));
    }
    let mut delivery = Delivery::Sent;
    for (account, address) in [kept, retired].into_iter().zip(addresses) {
        let link = Link {
            pair: decision.id(),
            nonce: decision.nonce.clone(),
            account: account.id.clone(),
        };
        let context = context! {
            username => account.username,
            kept => kept.username,
            retired => retired.username,
            token => core.seal(&link, decision.until)?,
            days => LIFETIME.num_days(),
        };
        delivery = delivery.max(
            lifecycle
                .outbox
                .send(address, "merge_decided", context, now)
                .await?,
        );
    }
    Ok(delivery)
}

/// Returns the accounts that a link is about: the kept one, then the other. This changes nothing.
pub async fn preview(core: &Core, token: &str, now: Time) -> Result<[Account; 2]> {
    let decision = open(core, token, now).await?.1;
    Ok([
        existing(core, &decision.kept).await?,
        existing(core, &decision.retired).await?,
    ])
}

/// Returns the account that a link was mailed to, if it has a second factor. Its mailbox is then
/// not proof enough, and its owner must sign in.
pub async fn needs_sign_in(core: &Core, token: &str, now: Time) -> Result<Option<AccountId>> {
    let link = open(core, token, now).await?.0;
    core.directory.catch_up().await;
    let account = core.directory.account(&link.account).await?;
    Ok(account.filter(Account::has_factor).map(|it| it.id))
}

/// Confirms one link. Returns true if this was the second confirmation, and the accounts are now
/// merged.
pub async fn confirm(lifecycle: &Lifecycle, token: &str, now: Time) -> Result<bool> {
    let core = &lifecycle.core;
    let link = Link::open(core, token, now)?;
    let decide = |stored| {
        let mut decision = link.check(stored)?;
        decision
            .unconfirmed
            .retain(|account| *account != link.account);
        Ok(Update::Store(decision))
    };
    let decision = core
        .directory
        .update_record(&link.pair, decide)
        .await?
        .ok_or_else(ended)?;
    if !decision.unconfirmed.is_empty() {
        return Ok(false);
    }
    let check_proof = |kept: &Account, retired: &Account| {
        let changed = || {
            Failure::invalid(
                "A mail address has changed since this link was sent, so it no longer holds.",
            )
        };
        (digest(addresses(kept, retired)?) == decision.addresses)
            .then_some(())
            .ok_or_else(changed)
    };
    accounts::merge(
        lifecycle,
        &decision.actor,
        [&decision.kept, &decision.retired],
        check_proof,
        now,
    )
    .await?;
    withdraw(core, &decision.id()).await?;
    Ok(true)
}

/// Deletes any decision on this pair, which ends its links.
pub(super) async fn withdraw(core: &Core, pair: &str) -> Result<()> {
    core.directory
        .delete_record::<Decision>(pair, None)
        .await
        .map(drop)
}

/// Returns the IDs of the pairs that have an unexpired decision.
pub(super) async fn waiting_pairs(core: &Core, now: Time) -> Result<HashSet<String>> {
    let decisions = core
        .directory
        .record_values::<Decision>(Among::All, OnDamage::Skip)
        .await?;
    let waiting = decisions.iter().filter(|decision| now < decision.until);
    Ok(waiting.map(Decision::id).collect())
}

async fn open(core: &Core, token: &str, now: Time) -> Result<(Link, Decision)> {
    let link = Link::open(core, token, now)?;
    let decision = link.check(core.directory.record_value(&link.pair).await?)?;
    Ok((link, decision))
}

impl Link {
    fn open(core: &Core, token: &str, now: Time) -> Result<Self> {
        core.unseal(token, now).map_err(|_| ended())
    }

    /// Returns the stored decision if this link is for it and can still be used.
    fn check(&self, stored: Option<Decision>) -> Result<Decision> {
        let decision = stored
            .filter(|it| it.nonce == self.nonce)
            .ok_or_else(ended)?;
        // After both confirmations either link still works, to finish a merge that was interrupted.
        if !decision.unconfirmed.is_empty() && !decision.unconfirmed.contains(&self.account) {
            return Err(Failure::invalid(
                "This link has already been used. The merge waits for the link in the other mail.",
            ));
        }
        Ok(decision)
    }
}

fn ended() -> Failure {
    Failure::invalid(
        "This link is incomplete, has expired, or is for a merge that is done or withdrawn. Please copy all of it, or ask the help desk.",
    )
}

fn addresses<'a>(kept: &'a Account, retired: &'a Account) -> Result<[&'a str; 2]> {
    let both = accounts::address(kept, retired).zip(accounts::address(retired, kept));
    both.map(Into::into).ok_or_else(|| {
        Failure::invalid(
            "The mail address of one account is unknown, so no link can be sent. Its owner can merge the accounts by signing in to both.",
        )
    })
}

fn digest(addresses: [&str; 2]) -> String {
    bytes::fingerprint(addresses.map(Mail::hash))
}
