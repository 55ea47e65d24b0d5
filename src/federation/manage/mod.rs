//! The facility manager: adding, changing and removing the facilities that the directory holds.
//!
//! Metadata from a file or a URL becomes an [`Offer`], whose findings can be shown before it is
//! stored. A `feed` keeps metadata from a URL fresh. Every write is announced to the other nodes.

mod changes;
pub mod feed;
mod findings;
mod offer;
pub mod ping;
pub mod preview;
mod summary;

use serde::Serialize;

pub use self::{
    changes::{Changes, LEGACY_WARNING, version_of},
    findings::{Finding, Skipped, check},
    offer::{Offer, Pin},
    summary::{Summary, list, show, warn_of_expiry},
};
use super::{FacilityKey, Settings, facility::FacilityRecord, local};
use crate::{
    audit::{self, Actor},
    centre::Centre,
    clock::Time,
    directory::Stored,
    failure::{Failure, Result},
};

#[derive(Default, Serialize)]
pub struct Report {
    pub added: Vec<Finding>,
    pub updated: Vec<Finding>,
    pub skipped: Vec<Skipped>,
}

/// Stores the usable SPs of an offer. One that is known keeps the settings that `changes` leaves
/// alone. With no actor, nothing goes into the audit trail.
pub async fn add(
    centre: &Centre,
    mut offer: Offer,
    changes: &Changes,
    actor: Option<&Actor>,
    now: Time,
) -> Result<Report> {
    let defaults = changes.apply(&centre.config, Settings::default())?;
    offer.skip_own(&centre.config);
    let feed = match &offer.source {
        Some(source) if !offer.usable.is_empty() => Some(source.subscribe(centre, now).await?),
        _ => None,
    };
    let mut report = Report {
        skipped: offer.skipped,
        ..Report::default()
    };
    let store_all = async {
        for entity in offer.usable {
            let record = FacilityRecord {
                entity_id: entity.finding.entity_id.clone(),
                settings: defaults.clone(),
                metadata: entity.xml,
                valid_until: entity.finding.valid_until,
                added: Some(now),
                feed: feed.clone(),
            };
            let (list, action) = match store(centre, record, changes).await? {
                true => (&mut report.added, "added a facility"),
                false => (&mut report.updated, "replaced a facility's metadata"),
            };
            if let Some(actor) = actor {
                audit::record(centre, actor, action, Some(&entity.finding.entity_id), now).await?;
            }
            list.push(entity.finding);
        }
        Ok(())
    };
    let stored: Result<()> = store_all.await;
    let announced = local::announce_change(&centre.directory, now).await;
    stored.and(announced).map(|()| report)
}

/// True if the facility is new.
async fn store(centre: &Centre, mut record: FacilityRecord, changes: &Changes) -> Result<bool> {
    if centre.directory.add_record(&record).await? {
        return Ok(true);
    }
    let Stored { value, revision } = stored(centre, &record.entity_id).await?;
    record.settings = changes.apply(&centre.config, value.settings)?;
    record.added = value.added;
    save(
        centre,
        &Stored {
            value: record,
            revision,
        },
    )
    .await
    .map(|()| false)
}

pub async fn edit(
    centre: &Centre,
    entity_id: &str,
    changes: &Changes,
    actor: &Actor,
    now: Time,
) -> Result<Summary> {
    let mut record = stored(centre, entity_id).await?;
    let before = record.value.settings.clone();
    record.value.settings = changes.apply(&centre.config, before.clone())?;
    if let Some(action) = changes::in_words(&before, &record.value.settings) {
        save(centre, &record).await?;
        local::announce_change(&centre.directory, now).await?;
        audit::record(centre, actor, &action, Some(entity_id), now).await?;
    }
    show(centre, entity_id, now).await
}

pub async fn remove(centre: &Centre, entity_id: &str, actor: &Actor, now: Time) -> Result<()> {
    stored(centre, entity_id).await?;
    let (directory, key) = (&centre.directory, FacilityKey::of(entity_id));
    ping::forget(centre, &key).await?;
    directory
        .delete_record::<FacilityRecord>(key.as_str(), None)
        .await?;
    local::announce_change(directory, now).await?;
    audit::record(centre, actor, "removed a facility", Some(entity_id), now).await
}

async fn stored(centre: &Centre, entity_id: &str) -> Result<Stored<FacilityRecord>> {
    let key = FacilityKey::of(entity_id);
    match centre.directory.record(key.as_str()).await? {
        Some(stored) => Ok(stored),
        None if centre.registry.folder.get(&key).is_some() => Err(Failure::invalid(
            "This facility comes from a file in the metadata folder. Change that file, or add it as a facility to give it settings.",
        )),
        None => Err(unknown(entity_id)),
    }
}

async fn save(centre: &Centre, record: &Stored<FacilityRecord>) -> Result<()> {
    let saved = centre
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
