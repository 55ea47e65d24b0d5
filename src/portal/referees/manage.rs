//! What a manager does with one entry, and the export.

use minijinja::context;

use super::{
    Details, DetailsForm, Facilities, Referee, search,
    store::{self, Entry},
    table,
};
use crate::{
    base::{clock::Time, failure::Result},
    directory::{Mail, Role},
    parties::roles,
    portal::Portal,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

/// Tells a referee by mail that they are listed. Nobody is listed without being told.
pub(super) async fn notify_listed(portal: &Portal, details: &Details, now: Time) -> Result<()> {
    portal
        .outbox
        .send_soon(&details.mail, "referee_listed", context! {}, now)
        .await
}

/// Writes the action to the audit trail. It names no referee, since the trail would outlast their
/// leaving.
pub(super) async fn record_action(
    core: &Core,
    actor: &Actor,
    action: &str,
    now: Time,
) -> Result<()> {
    audit::record(core, actor, action, None, now).await
}

pub async fn add(portal: &Portal, actor: &Actor, typed: &DetailsForm, now: Time) -> Result<()> {
    let details = typed.checked(&Facilities::load(portal, now).await?)?;
    if store::add(&portal.core, None, details.clone()).await? {
        notify_listed(portal, &details, now).await?;
        record_action(&portal.core, actor, "added a referee", now).await?;
    }
    Ok(())
}

/// Edits an entry. If its referee has taken it over, only the facilities change.
pub async fn edit(
    portal: &Portal,
    actor: &Actor,
    id: &str,
    typed: &DetailsForm,
    now: Time,
) -> Result<()> {
    let core = &portal.core;
    let known = Facilities::load(portal, now).await?;
    let before = store::one(core, id).await?;
    let allowed = |referee: &Referee| match referee.owner {
        Some(_) => DetailsForm {
            facilities: typed.facilities.clone(),
            ..DetailsForm::of(&referee.details)
        }
        .checked(&known),
        None => typed.checked(&known),
    };
    let details = allowed(&before)?;
    store::require_unused_mail(core, &details.mail, id).await?;
    store::change(core, id, |it| it.replace(&allowed(it)?, &typed.version)).await?;
    if Mail::hash(&details.mail) != Mail::hash(&before.details.mail) {
        notify_listed(portal, &details, now).await?;
    }
    record_action(core, actor, "edited a referee", now).await
}

pub async fn remove(portal: &Portal, actor: &Actor, id: &str, now: Time) -> Result<()> {
    let core = &portal.core;
    if let Some(owner) = store::one(core, id).await?.owner
        && core
            .directory
            .account(&owner)
            .await?
            .is_some_and(|it| it.roles.contains(&Role::Referee))
    {
        roles::revoke(&portal.accounts, actor, &owner, &Role::Referee, now).await?;
    }
    record_action(core, actor, "removed a referee", now).await?;
    core.directory
        .delete_record::<Entry>(id, None)
        .await
        .map(drop)
}

/// Returns the usernames of those who have the referee role, and so read the list, without an entry
/// of their own.
pub async fn unlisted(core: &Core) -> Result<Vec<String>> {
    let listed = store::all(core).await?;
    let accounts = core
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

/// Returns what [`search`] finds, as CSV.
pub async fn export(
    portal: &Portal,
    actor: &Actor,
    typed: &str,
    facility: &str,
    now: Time,
) -> Result<Vec<u8>> {
    let found = search(&portal.core, typed, facility).await?;
    let known = Facilities::load(portal, now).await?;
    record_action(&portal.core, actor, "exported referees", now).await?;
    Ok(table::write(found.iter().map(|it| &it.details), &known)?)
}
