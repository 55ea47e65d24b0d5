//! A referee's own entry.

use super::{
    Details, DetailsForm, Facilities, Referee,
    store::{self, Entry},
};
use crate::{
    affiliations,
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::{Account, Among, Mail, OnDamage, Role, Update},
    parties::roles,
    portal::Portal,
    services::{audit::Actor, core::Core},
};

/// Returns the entry that the account has taken over, or else a free one with its mail address.
pub async fn find(core: &Core, account: &Account) -> Result<Option<Referee>> {
    if let Some(owned) = store::listed(core, Among::OwnedBy(&account.id), OnDamage::Fail)
        .await?
        .pop()
    {
        return Ok(Some(owned));
    }
    let digest = match &account.mail {
        Some(Mail::Address(address)) => Mail::hash(address),
        Some(Mail::Hashed(digest)) => digest.clone(),
        None => return Ok(None),
    };
    let listed = store::listed(core, Among::Lookup(&digest), OnDamage::Fail).await?;
    Ok(listed.into_iter().find(|it| it.owner.is_none()))
}

/// Returns the form's initial values: from the entry, or else from the account.
pub async fn draft(core: &Core, account: &Account) -> Result<DetailsForm> {
    if let Some(referee) = find(core, account).await? {
        return Ok(DetailsForm::of(&referee.details));
    }
    let affiliation = match &account.affiliation {
        Some(id) => affiliations::name(core, id).await?,
        None => None,
    };
    Ok(DetailsForm::of(&Details {
        name: account.full_name().unwrap_or_default(),
        affiliation: affiliation.unwrap_or_default(),
        mail: account.address().unwrap_or_default().to_owned(),
        ..Details::default()
    }))
}

/// Makes the account the owner of its entry, and grants the referee role. An entry that is already
/// owned does not grant the role again, or revoking it would be in vain.
pub async fn take_over(portal: &Portal, account: &Account, now: Time) -> Result<()> {
    let referee = find(&portal.core, account).await?;
    let referee = referee.filter(|it| it.owner.is_none() || account.roles.contains(&Role::Referee));
    let referee =
        referee.ok_or_else(|| Failure::forbidden("No entry waits for your mail address."))?;
    roles::grant(
        &portal.accounts,
        &portal.parties,
        &Actor::staff(account),
        &account.id,
        &Role::Referee,
        now,
    )
    .await?;
    store::change(&portal.core, &referee.id, |it| set_owner(it, account)).await
}

fn set_owner(referee: &mut Referee, account: &Account) -> Result<()> {
    match referee.owner.replace(account.id.clone()) {
        Some(other) if other != account.id => Err(Failure::Conflict(
            "Another account has taken this entry over.".into(),
        )),
        _ => Ok(()),
    }
}

pub async fn save(
    portal: &Portal,
    account: &Account,
    typed: &DetailsForm,
    now: Time,
) -> Result<()> {
    let core = &portal.core;
    let details = typed.checked(&Facilities::load(portal, now).await?)?;
    let Some(Referee { id, .. }) = find(core, account).await? else {
        return store::add(core, Some(&account.id), details).await.map(drop);
    };
    store::require_unused_mail(core, &details.mail, &id).await?;
    let edit = |it: &mut Referee| {
        set_owner(it, account).and_then(|()| it.replace(&details, &typed.version))
    };
    store::change(core, &id, edit).await
}

/// Takes the person off the list, and revokes their referee role.
pub async fn leave(portal: &Portal, account: &Account, now: Time) -> Result<()> {
    let core = &portal.core;
    if account.roles.contains(&Role::Referee) {
        let actor = Actor::staff(account);
        roles::revoke(&portal.accounts, &actor, &account.id, &Role::Referee, now).await?;
    }
    forget(core, account, now).await?;
    // They may be listed, or listed once more, under the address of their account.
    match find(core, account).await? {
        Some(referee) => delist(core, &referee.id, now).await,
        None => Ok(()),
    }
}

/// Takes the entry that the account has taken over off the list.
pub async fn forget(core: &Core, account: &Account, now: Time) -> Result<()> {
    for entry in store::entries(core, Among::OwnedBy(&account.id), OnDamage::Fail).await? {
        delist(core, &entry.id, now).await?;
    }
    Ok(())
}

/// Replaces an entry with its tombstone.
async fn delist(core: &Core, id: &str, now: Time) -> Result<()> {
    let decide = |entry: Option<Entry>| {
        let tombstone = entry.map(|it| it.into_tombstone(now));
        Ok(Update::store_if_some(tombstone))
    };
    core.directory.catch_up().await;
    core.directory.update_record(id, decide).await.map(drop)
}
