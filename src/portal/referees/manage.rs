//! What a manager does with one entry, and the export.

use minijinja::context;

use super::{
    Details, Facilities, Referee, Typed, search,
    store::{self, Entry},
    table,
};
use crate::{
    accounts::staff::admin::Admin,
    audit,
    centre::Centre,
    clock::Time,
    directory::{Mail, Role},
    failure::Result,
    outbox,
};

/// Nobody is listed without being told.
pub(super) async fn invite(centre: &Centre, details: &Details, now: Time) -> Result<()> {
    outbox::send_soon(centre, &details.mail, "referee_listed", context! {}, now).await
}

/// The trail names no referee: it would outlast their leaving.
pub(super) async fn note(by: &Admin<'_>, action: &str) -> Result<()> {
    audit::record(by.centre, &by.actor, action, None, by.now).await
}

pub async fn add(by: &Admin<'_>, typed: &Typed) -> Result<()> {
    let details = typed.checked(&Facilities::load(by.centre, by.now).await?)?;
    if store::add(by.centre, None, details.clone()).await? {
        invite(by.centre, &details, by.now).await?;
        note(by, "added a referee").await?;
    }
    Ok(())
}

/// Of an entry that its referee has taken over, only the facilities change.
pub async fn edit(by: &Admin<'_>, id: &str, typed: &Typed) -> Result<()> {
    let (centre, known) = (by.centre, Facilities::load(by.centre, by.now).await?);
    let before = store::one(centre, id).await?;
    let allowed = |referee: &Referee| match referee.owner {
        Some(_) => Typed {
            facilities: typed.facilities.clone(),
            ..Typed::of(&referee.details)
        }
        .checked(&known),
        None => typed.checked(&known),
    };
    let details = allowed(&before)?;
    store::require_free(centre, &details.mail, id).await?;
    store::change(centre, id, |it| it.replace(&allowed(it)?, &typed.version)).await?;
    if Mail::hash(&details.mail) != Mail::hash(&before.details.mail) {
        invite(centre, &details, by.now).await?;
    }
    note(by, "edited a referee").await
}

pub async fn remove(by: &Admin<'_>, id: &str) -> Result<()> {
    let directory = &by.centre.directory;
    if let Some(owner) = store::one(by.centre, id).await?.owner
        && (directory.account(&owner).await?).is_some_and(|it| it.roles.contains(&Role::Referee))
    {
        by.revoke(&owner, &Role::Referee).await?;
    }
    note(by, "removed a referee").await?;
    directory.delete_record::<Entry>(id, None).await.map(drop)
}

/// The usernames of those who have the role, and so read the list, without an entry of their own.
pub async fn unlisted(centre: &Centre) -> Result<Vec<String>> {
    let listed = store::all(centre).await?;
    let accounts = centre
        .directory
        .accounts_with_role(&Role::Referee)
        .await?
        .into_iter();
    let unlisted = accounts.filter(|account| {
        listed
            .iter()
            .all(|it| it.owner.as_ref() != Some(&account.id))
    });
    Ok(unlisted.map(|account| account.username).collect())
}

/// What [`search`] finds, as CSV.
pub async fn export(by: &Admin<'_>, typed: &str, facility: &str) -> Result<Vec<u8>> {
    let found = search(by.centre, typed, facility).await?;
    let known = Facilities::load(by.centre, by.now).await?;
    note(by, "exported referees").await?;
    Ok(table::write(found.iter().map(|it| &it.details), &known)?)
}
