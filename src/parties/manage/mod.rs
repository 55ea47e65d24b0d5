//! The facility manager: adding, changing and removing the facilities that the directory holds.
//!
//! Metadata from a file or a URL becomes an [`Offer`], whose findings can be shown before it is
//! stored. A `feed` keeps metadata from a URL fresh. Every write is announced to the other nodes.

mod advice;
mod changes;
mod check;
mod describe;
pub mod feed;
mod findings;
mod offer;
pub mod ping;
pub mod preview;
mod source;
mod summary;

use serde::Serialize;

use self::offer::OfferedEntity;
pub use self::{
    changes::{Changes, LEGACY_WARNING, version_of},
    check::check,
    describe::Description,
    findings::{Finding, Skipped},
    offer::Offer,
    source::Pin,
    summary::{Summary, list, require_undamaged, show, warn_of_expiry},
};
use super::{Parties, PartyKey, Settings, facility::FacilityRecord, local};
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::Stored,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

#[derive(Default, Serialize)]
pub struct Report {
    pub added: Vec<Finding>,
    pub updated: Vec<Finding>,
    pub skipped: Vec<Skipped>,
}

/// Stores the usable SPs of an offer. One that is already known keeps the settings that `changes`
/// leaves alone. With no actor, nothing goes into the audit trail.
pub async fn add(
    parties: &Parties,
    mut offer: Offer,
    changes: &Changes,
    actor: Option<&Actor>,
    now: Time,
) -> Result<Report> {
    let core = &parties.core;
    // Bad options are refused before a feed is stored.
    changes.apply(&core.config, Settings::default())?;
    offer.skip_own(&core.config);
    let feed = match &offer.source {
        Some(source) if !offer.usable.is_empty() => Some(source.subscribe(core, now).await?),
        _ => None,
    };
    let mut report = Report {
        skipped: offer.skipped,
        ..Report::default()
    };
    let store_all = async {
        for entity in offer.usable {
            let (is_new, finding) = store(parties, &entity, changes, feed.clone(), now).await?;
            let (list, action) = match is_new {
                true => (&mut report.added, "added a facility"),
                false => (&mut report.updated, "replaced a facility's metadata"),
            };
            if let Some(actor) = actor {
                audit::record(core, actor, action, Some(&finding.entity_id), now).await?;
            }
            list.push(finding);
        }
        Ok(())
    };
    let stored: Result<()> = store_all.await;
    let announced = local::announce_change(&core.directory, now).await;
    stored.and(announced).map(|()| report)
}

/// Adds a facility or replaces its metadata. Returns whether the facility is new, and the findings.
async fn store(
    parties: &Parties,
    entity: &OfferedEntity,
    changes: &Changes,
    feed: Option<String>,
    now: Time,
) -> Result<(bool, Finding)> {
    let core = &parties.core;
    let (settings, finding) = entity.settle(&core.config, changes, None, now)?;
    let record = FacilityRecord {
        entity_id: finding.entity_id.clone(),
        settings,
        metadata: entity.xml.clone(),
        valid_until: finding.valid_until,
        added: Some(now),
        feed,
    };
    if core.directory.add_record(&record).await? {
        return Ok((true, finding));
    }
    let Stored {
        value: known,
        revision,
    } = stored(parties, &record.entity_id).await?;
    let (settings, finding) = entity.settle(&core.config, changes, Some(known.settings), now)?;
    let value = FacilityRecord {
        settings,
        added: known.added,
        ..record
    };
    save(core, &Stored { value, revision }).await?;
    Ok((false, finding))
}

pub async fn edit(
    parties: &Parties,
    entity_id: &str,
    changes: &Changes,
    actor: &Actor,
    now: Time,
) -> Result<Summary> {
    let core = &parties.core;
    let mut record = stored(parties, entity_id).await?;
    let before = record.value.settings.clone();
    record.value.settings = changes.apply(&core.config, before.clone())?;
    if let Some(action) = changes::describe_change(&before, &record.value.settings) {
        save(core, &record).await?;
        local::announce_change(&core.directory, now).await?;
        audit::record(core, actor, &action, Some(entity_id), now).await?;
    }
    show(parties, entity_id, now).await
}

pub async fn remove(parties: &Parties, entity_id: &str, actor: &Actor, now: Time) -> Result<()> {
    let core = &parties.core;
    stored(parties, entity_id).await?;
    let (directory, key) = (&core.directory, PartyKey::of(entity_id));
    ping::forget(core, &key).await?;
    directory
        .delete_record::<FacilityRecord>(key.as_str(), None)
        .await?;
    local::announce_change(directory, now).await?;
    audit::record(core, actor, "removed a facility", Some(entity_id), now).await
}

async fn stored(parties: &Parties, entity_id: &str) -> Result<Stored<FacilityRecord>> {
    let key = PartyKey::of(entity_id);
    match parties.core.directory.record(key.as_str()).await? {
        Some(stored) => Ok(stored),
        None if parties.registry.folder.get(&key).is_some() => Err(Failure::invalid(
            "This facility comes from a file in the metadata folder. Change that file, or add it as a facility to give it settings.",
        )),
        None => Err(unknown(entity_id)),
    }
}

async fn save(core: &Core, record: &Stored<FacilityRecord>) -> Result<()> {
    let saved = core
        .directory
        .replace_record(&record.value, &record.revision)
        .await?;
    saved.then_some(()).ok_or_else(conflict)
}

fn conflict() -> Failure {
    Failure::Conflict("Someone else has just changed this facility. Please look at it again, then repeat your change.".into())
}

fn unknown(entity_id: &str) -> Failure {
    Failure::not_found(format!(
        "There is no facility with the entityID {entity_id:?}."
    ))
}
