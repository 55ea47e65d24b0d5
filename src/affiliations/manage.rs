//! What a manager does to entries: add, edit and merge. Later imports leave these entries alone.

use super::{Details, Organisation, resolve, search, store, words};
use crate::{
    accounts::exclusively,
    base::{
        bytes,
        clock::Time,
        failure::{Failure, Result},
    },
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

pub async fn find(core: &Core, id: &str) -> Result<Organisation> {
    let found = resolve(core, id).await?;
    found.ok_or_else(|| Failure::not_found("There is no such organisation."))
}

pub async fn add(core: &Core, actor: &Actor, details: &Details, now: Time) -> Result<Organisation> {
    let new = Organisation {
        edited: true,
        ..details.check()?
    };
    let is_same = |known: &Organisation| {
        words::key(&known.name) == words::key(&new.name)
            && words::key(&known.place()) == words::key(&new.place())
    };
    let similar = search(core, &format!("{} {}", new.name, new.place())).await?;
    let duplicate = resolve(core, &new.id)
        .await?
        .or(similar.into_iter().find(is_same));
    // An identical entry is this very addition, made again after a failure or a double click.
    if let Some(duplicate) = duplicate.filter(|duplicate| *duplicate != new) {
        let sentence = format!(
            "This organisation is already known, as {}.",
            label(&duplicate)
        );
        return Err(Failure::field("name", sentence));
    }
    audit::record(
        core,
        actor,
        "added an organisation",
        Some(&label(&new)),
        now,
    )
    .await?;
    store::change(core, [&new.id], |entry| entry.clone_from(&new)).await?;
    Ok(new)
}

/// Returns a digest of an entry. A form carries it, so that it cannot undo another manager's edit.
pub fn version(organisation: &Organisation) -> String {
    bytes::fingerprint(serde_json::to_vec(organisation))
}

/// Replaces an entry's details. Fails if the entry no longer has the [`version`] `seen`.
pub async fn edit(
    core: &Core,
    actor: &Actor,
    id: &str,
    seen: &str,
    details: &Details,
    now: Time,
) -> Result<()> {
    let (typed, known) = (details.check()?, find(core, id).await?);
    let mut edited = Organisation {
        id: known.id,
        replaced_by: known.replaced_by,
        edited: true,
        ..typed
    };
    edited.add_aliases([&known.name]);
    audit::record(
        core,
        actor,
        "edited an organisation",
        Some(&label(&edited)),
        now,
    )
    .await?;
    let apply = |entry: &mut Organisation| {
        if version(entry) == seen {
            entry.clone_from(&edited);
        }
    };
    store::change(core, [&edited.id], apply).await?;
    if find(core, id).await? != edited {
        return Err(Failure::Conflict(
            "This organisation has changed since you opened it. Please go back, reload the page and try again.".into(),
        ));
    }
    Ok(())
}

/// Merges two entries: `kept` gains the names of `duplicate`, whose ID resolves to it from now on.
pub async fn merge(
    core: &Core,
    actor: &Actor,
    duplicate: &Organisation,
    kept: &Organisation,
    now: Time,
) -> Result<()> {
    // Two opposite merges at once would leave neither entry listed.
    let work = async {
        let duplicate = find(core, &duplicate.id).await?;
        let kept = find(core, &kept.id).await?;
        merge_into(core, actor, &duplicate, &kept, now).await
    };
    exclusively(core, now, work).await
}

async fn merge_into(
    core: &Core,
    actor: &Actor,
    duplicate: &Organisation,
    kept: &Organisation,
    now: Time,
) -> Result<()> {
    if duplicate.id == kept.id {
        return Err(Failure::field(
            "affiliation",
            "Choose another organisation than this one.",
        ));
    }
    let subject = format!("{} into {}", label(duplicate), label(kept));
    audit::record(core, actor, "merged organisations", Some(&subject), now).await?;
    let gain = |entry: &mut Organisation| {
        entry.add_aliases(duplicate.names());
        entry.edited = true;
    };
    store::change(core, [&kept.id], gain).await?;
    let retire = |entry: &mut Organisation| {
        entry.replaced_by = Some(kept.id.clone());
        entry.edited = true;
    };
    store::change(core, [&duplicate.id], retire).await?;
    Ok(())
}

fn label(organisation: &Organisation) -> String {
    format!("{} ({})", organisation.name, organisation.id)
}
