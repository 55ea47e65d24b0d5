//! Merging two accounts of one person, once there is proof of both.
//!
//! The kept account first takes the other's EAAHash; then the other is deleted. If a merge is
//! interrupted in between, it can be repeated, and no other merge can involve either account.
//! Roles, a verification, second factors and personal details are never transferred: they were
//! given to one account.

use minijinja::context;
use serde::{Deserialize, Serialize};

use crate::{
    accounts::{self, exclusively, existing, notice::notify},
    authn::{
        self,
        factors::{self, Receipt},
    },
    base::{
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::{Failure, Result},
    },
    directory::{Account, AccountId, Mail, Status},
    lifecycle::{Lifecycle, deletion},
    portal,
    provisioning::dataverse::membership,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

const PROOF_LIFETIME: Span = Span::minutes(10);

/// A token which says that whoever is signed in to `kept` has just signed in to `retired` too.
#[derive(Serialize, Deserialize)]
struct Proof {
    kept: AccountId,
    retired: AccountId,
    credentials: String,
}

impl Sealed for Proof {
    const PURPOSE: &'static str = "merge-proof/1";
}

/// Issues the token that [`with_proof`] takes, to a person who has signed in to both accounts.
pub async fn prove(
    core: &Core,
    kept: &Account,
    retired: &Account,
    receipt: Option<&Receipt>,
    now: Time,
) -> Result<String> {
    check(core, kept, retired).await?;
    factors::require(retired, receipt)?;
    let proof = Proof {
        kept: kept.id.clone(),
        retired: retired.id.clone(),
        credentials: authn::stamp(retired),
    };
    core.seal(&proof, now + PROOF_LIFETIME)
}

/// Merges the account that a token from [`prove`] names into `kept`.
pub async fn with_proof(
    lifecycle: &Lifecycle,
    kept: &Account,
    token: &str,
    now: Time,
) -> Result<()> {
    let stale = || {
        Failure::invalid(
            "Your sign-in to the other account no longer holds. Please start the merge again.",
        )
    };
    let proof = lifecycle.core.unseal::<Proof>(token, now).ok();
    let proof = proof
        .filter(|proof| proof.kept == kept.id)
        .ok_or_else(stale)?;
    let check_proof = |_: &Account, retired: &Account| {
        let is_unchanged =
            retired.status == Status::Active && authn::stamp(retired) == proof.credentials;
        is_unchanged.then_some(()).ok_or_else(stale)
    };
    merge(
        lifecycle,
        &Actor::staff(kept),
        [&kept.id, &proof.retired],
        check_proof,
        now,
    )
    .await
}

/// Fails if these two accounts cannot be merged.
pub(super) async fn check(core: &Core, kept: &Account, retired: &Account) -> Result<()> {
    if kept.id == retired.id {
        return Err(Failure::invalid("These are one and the same account."));
    }
    if kept.status != Status::Active {
        return Err(Failure::invalid("The account to keep is disabled."));
    }
    if !retired.roles.is_empty() {
        return Err(Failure::invalid(
            "The account to close has a staff role. Keep that account instead, or have its roles revoked first.",
        ));
    }
    let mut successors = core.directory.successors(&retired.id).await?;
    successors.retain(|successor| successor.id != kept.id);
    successors.extend(core.directory.successors(&kept.id).await?);
    if !successors.is_empty() {
        return Err(Failure::Conflict(
            "One of these accounts is part of an unfinished merge. Repeat that merge first.".into(),
        ));
    }
    Ok(())
}

/// Merges `retired` into `kept`, and notifies both. `check_proof` is given the two accounts as they
/// are at the moment of the merge.
pub(super) async fn merge(
    lifecycle: &Lifecycle,
    actor: &Actor,
    [kept, retired]: [&AccountId; 2],
    check_proof: impl Fn(&Account, &Account) -> Result<()>,
    now: Time,
) -> Result<()> {
    let core = &lifecycle.core;
    let work = async {
        let kept = existing(core, kept).await?;
        if kept.former_ids.contains(retired) && core.directory.account(retired).await?.is_none() {
            return Ok(None);
        }
        let retired = existing(core, retired).await?;
        check_proof(&kept, &retired)?;
        check(core, &kept, &retired).await?;
        let action = format!("merged an account into {}", kept.username);
        audit::record_on(core, actor, &action, &retired, now).await?;
        let edit = |kept: &mut Account| {
            inherit(kept, &retired);
            Ok(())
        };
        let kept = accounts::update(&lifecycle.accounts, &kept.id, edit).await?;
        membership::reassign(core, &retired.id, &kept.id).await?;
        portal::personal::reassign(core, &retired.id, &kept.id).await?;
        deletion::delete(core, &retired, now).await?;
        Ok(Some((kept, retired)))
    };
    let Some((kept, retired)) = exclusively(core, now, work).await? else {
        return Ok(());
    };
    let context = context! { kept => kept.username, retired => retired.username };
    notify(&lifecycle.outbox, &kept, "merged", context.clone(), now).await;
    if retired.address() != kept.address() {
        notify(&lifecycle.outbox, &retired, "merged", context, now).await;
    }
    Ok(())
}

fn inherit(kept: &mut Account, retired: &Account) {
    for id in retired.former_ids.iter().chain([&retired.id]) {
        if *id != kept.id && !kept.former_ids.contains(id) {
            kept.former_ids.push(id.clone());
        }
    }
    if let Some(address) = address(kept, retired) {
        kept.mail = Some(Mail::Address(address.to_owned()));
    }
}

/// Returns the account's own address. If only a hash is stored, the other account's address may
/// reveal it.
pub(super) fn address<'a>(account: &'a Account, other: &'a Account) -> Option<&'a str> {
    let is_behind_hash = |address: &&str| {
        account
            .mail
            .as_ref()
            .is_some_and(|mail| mail.matches(address))
    };
    account.address().or(other.address().filter(is_behind_hash))
}
