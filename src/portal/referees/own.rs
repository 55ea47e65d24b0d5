//! A referee's own entry.

use super::{
    Details, Facilities, Referee, Typed,
    store::{self, Entry},
};
use crate::{
    affiliations,
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::{Account, Among, Mail, Role, Update},
    parties::roles,
    portal::Portal,
    services::{audit::Actor, core::Core},
};

/// The entry that the account has taken over, or else a free one with the account's address.
pub async fn find(core: &Core, account: &Account) -> Result<Option<Referee>> {
    if let Some(owned) = store::listed(core, Among::OwnedBy(&account.id))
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
    let listed = store::listed(core, Among::Lookup(&digest)).await?;
    Ok(listed.into_iter().find(|it| it.owner.is_none()))
}

/// What the form shows at first: the entry, or else what the account knows.
pub async fn draft(core: &Core, account: &Account) -> Result<Typed> {
    if let Some(referee) = find(core, account).await? {
        return Ok(Typed::of(&referee.details));
    }
    let affiliation = match &account.affiliation {
        Some(id) => affiliations::name(core, id).await?,
        None => None,
    };
    Ok(Typed::of(&Details {
        name: account.full_name().unwrap_or_default(),
        affiliation: affiliation.unwrap_or_default(),
        mail: account.address().unwrap_or_default().to_owned(),
        ..Details::default()
    }))
}

/// An entry that is taken gives the role no second time, or revoking it would be in vain.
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
    store::change(&portal.core, &referee.id, |it| take(it, account)).await
}

fn take(referee: &mut Referee, account: &Account) -> Result<()> {
    match referee.owner.replace(account.id.clone()) {
        Some(other) if other != account.id => Err(Failure::Conflict(
            "Another account has taken this entry over.".into(),
        )),
        _ => Ok(()),
    }
}

pub async fn save(portal: &Portal, account: &Account, typed: &Typed, now: Time) -> Result<()> {
    let details = typed.checked(&Facilities::load(portal, now).await?)?;
    let Some(Referee { id, .. }) = find(&portal.core, account).await? else {
        return store::add(&portal.core, Some(&account.id), details)
            .await
            .map(drop);
    };
    store::require_free(&portal.core, &details.mail, &id).await?;
    let edit =
        |it: &mut Referee| take(it, account).and_then(|()| it.replace(&details, &typed.version));
    store::change(&portal.core, &id, edit).await
}

pub async fn leave(portal: &Portal, account: &Account, now: Time) -> Result<()> {
    if account.roles.contains(&Role::Referee) {
        roles::revoke(
            &portal.accounts,
            &Actor::staff(account),
            &account.id,
            &Role::Referee,
            now,
        )
        .await?;
    }
    forget(&portal.core, account, now).await?;
    // They may be listed, or listed once more, under the address of their account.
    match find(&portal.core, account).await? {
        Some(referee) => strike(&portal.core, &referee.id, now).await,
        None => Ok(()),
    }
}

/// Takes the entry that the account has taken over off the list.
pub async fn forget(core: &Core, account: &Account, now: Time) -> Result<()> {
    for entry in store::entries(core, Among::OwnedBy(&account.id)).await? {
        strike(core, &entry.id, now).await?;
    }
    Ok(())
}

async fn strike(core: &Core, id: &str, now: Time) -> Result<()> {
    let decide = |entry: Option<Entry>| Ok(Update::store_if_some(entry.map(|it| it.left(now))));
    core.directory.update_record(id, decide).await.map(drop)
}
