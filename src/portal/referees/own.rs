//! A referee's own entry.

use super::{
    Details, Facilities, Referee, Typed,
    store::{self, Entry},
};
use crate::{
    accounts::staff::admin::Admin,
    affiliations,
    centre::Centre,
    clock::Time,
    directory::{Account, Among, Mail, Role},
    failure::{Failure, Result},
    portal::revise::revise,
};

/// The entry that the account has taken over, or else a free one with the account's address.
pub async fn find(centre: &Centre, account: &Account) -> Result<Option<Referee>> {
    if let Some(owned) = store::listed(centre, Among::OwnedBy(&account.id))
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
    let listed = store::listed(centre, Among::Lookup(&digest)).await?;
    Ok(listed.into_iter().find(|it| it.owner.is_none()))
}

/// What the form shows at first: the entry, or else what the account knows.
pub async fn draft(centre: &Centre, account: &Account) -> Result<Typed> {
    if let Some(referee) = find(centre, account).await? {
        return Ok(Typed::of(&referee.details));
    }
    let affiliation = match &account.affiliation {
        Some(id) => affiliations::name(centre, id).await?,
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
pub async fn take_over(centre: &Centre, account: &Account, now: Time) -> Result<()> {
    let referee = find(centre, account).await?;
    let referee = referee.filter(|it| it.owner.is_none() || account.roles.contains(&Role::Referee));
    let referee =
        referee.ok_or_else(|| Failure::forbidden("No entry waits for your mail address."))?;
    Admin::of(centre, account, now)
        .grant(&account.id, &Role::Referee)
        .await?;
    store::change(centre, &referee.id, |it| take(it, account)).await
}

fn take(referee: &mut Referee, account: &Account) -> Result<()> {
    match referee.owner.replace(account.id.clone()) {
        Some(other) if other != account.id => Err(Failure::Conflict(
            "Another account has taken this entry over.".into(),
        )),
        _ => Ok(()),
    }
}

pub async fn save(centre: &Centre, account: &Account, typed: &Typed, now: Time) -> Result<()> {
    let details = typed.checked(&Facilities::load(centre, now).await?)?;
    let Some(Referee { id, .. }) = find(centre, account).await? else {
        return store::add(centre, Some(&account.id), details)
            .await
            .map(drop);
    };
    store::require_free(centre, &details.mail, &id).await?;
    let edit =
        |it: &mut Referee| take(it, account).and_then(|()| it.replace(&details, &typed.version));
    store::change(centre, &id, edit).await
}

pub async fn leave(centre: &Centre, account: &Account, now: Time) -> Result<()> {
    if account.roles.contains(&Role::Referee) {
        Admin::of(centre, account, now)
            .revoke(&account.id, &Role::Referee)
            .await?;
    }
    forget(centre, account, now).await?;
    // They may be listed, or listed once more, under the address of their account.
    match find(centre, account).await? {
        Some(referee) => strike(centre, &referee.id, now).await,
        None => Ok(()),
    }
}

/// Takes the entry that the account has taken over off the list.
pub async fn forget(centre: &Centre, account: &Account, now: Time) -> Result<()> {
    for entry in store::entries(centre, Among::OwnedBy(&account.id)).await? {
        strike(centre, &entry.id, now).await?;
    }
    Ok(())
}

async fn strike(centre: &Centre, id: &str, now: Time) -> Result<()> {
    revise(centre, id, |entry: Option<Entry>| {
        Ok(entry.map(|it| it.left(now)))
    })
    .await
    .map(drop)
}
