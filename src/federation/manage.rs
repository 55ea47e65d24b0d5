//! Adding, changing and removing the facilities that the directory holds.

use std::io::Read;

use serde::Serialize;

use super::{Admit, Facility, FacilityKey, Settings, facility::FacilityRecord, release};
use crate::{
    centre::Centre,
    clock::{self, Time},
    config::Period,
    directory::{Among, Stored},
    failure::{Failure, Result},
    saml::{self, Encryption, Entity, ServiceProvider},
};

/// The settings to change. The others stay as they are, or get their default.
#[derive(Default)]
pub struct Changes {
    pub enabled: Option<bool>,
    pub release: Option<String>,
    pub legacy: Option<bool>,
    pub encryption: Option<Encryption>,
    pub admit: Option<Admit>,
    pub verified_within: Option<Option<Period>>,
}

impl Changes {
    fn check(&self) -> Result<()> {
        self.release
            .as_deref()
            .map_or(Ok(()), |name| release::profile(name).map(drop))
    }

    fn apply(&self, settings: Settings) -> Settings {
        Settings {
            enabled: self.enabled.unwrap_or(settings.enabled),
            release: self.release.clone().unwrap_or(settings.release),
            legacy: self.legacy.unwrap_or(settings.legacy),
            encryption: self.encryption.unwrap_or(settings.encryption),
            admit: self.admit.unwrap_or(settings.admit),
            verified_within: self.verified_within.unwrap_or(settings.verified_within),
        }
    }
}

#[derive(Serialize)]
pub struct Summary {
    pub entity_id: String,
    pub name: String,
    #[serde(flatten)]
    pub settings: Settings,
    pub valid_until: Option<String>,
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct Skipped {
    pub entity_id: String,
    pub reason: String,
}

#[derive(Default, Serialize)]
pub struct Report {
    pub added: Vec<Summary>,
    pub updated: Vec<Summary>,
    pub skipped: Vec<Skipped>,
}

/// Stores the usable SPs of one entity or an aggregate. A malformed file changes nothing.
pub async fn add(
    centre: &Centre,
    metadata: impl Read,
    changes: &Changes,
    now: Time,
) -> Result<Report> {
    changes.check()?;
    let (mut report, mut usable) = (Report::default(), Vec::new());
    saml::read_metadata(metadata, now, |entity| match entity {
        Entity::Usable { sp, xml } => usable.push((sp.entity_id, xml)),
        Entity::Skipped { entity_id, reason } => report.skipped.push(Skipped { entity_id, reason }),
    })
    .map_err(|error| Failure::invalid(format!("The metadata cannot be used: {error}.")))?;

    for (entity_id, metadata) in usable {
        let mut record = FacilityRecord {
            entity_id,
            metadata,
            settings: changes.apply(Settings::default()),
        };
        if centre.directory.add_record(&record).await? {
            report.added.push(summary(record, now));
        } else {
            let known = stored(centre, &record.entity_id).await?;
            record.settings = changes.apply(known.value.settings);
            save(
                centre,
                Stored {
                    value: &record,
                    revision: known.revision,
                },
            )
            .await?;
            report.updated.push(summary(record, now));
        }
    }
    Ok(report)
}

pub async fn edit(
    centre: &Centre,
    entity_id: &str,
    changes: &Changes,
    now: Time,
) -> Result<Summary> {
    changes.check()?;
    let Stored {
        value: mut record,
        revision,
    } = stored(centre, entity_id).await?;
    record.settings = changes.apply(record.settings);
    save(
        centre,
        Stored {
            value: &record,
            revision,
        },
    )
    .await?;
    Ok(summary(record, now))
}

pub async fn remove(centre: &Centre, entity_id: &str) -> Result<()> {
    let key = FacilityKey::of(entity_id);
    let removed = centre
        .directory
        .delete_record::<FacilityRecord>(key.as_str(), None)
        .await?;
    removed.then_some(()).ok_or_else(|| unknown(entity_id))
}

pub async fn show(centre: &Centre, entity_id: &str, now: Time) -> Result<Summary> {
    Ok(summary(stored(centre, entity_id).await?.value, now))
}

pub async fn list(centre: &Centre, now: Time) -> Result<Vec<Summary>> {
    let mut summaries = Vec::new();
    let keep = |stored: Stored<FacilityRecord>| {
        summaries.push(summary(stored.value, now));
        Ok(())
    };
    centre.directory.each_record(Among::All, keep).await?;
    summaries.sort_by(|left, right| left.entity_id.cmp(&right.entity_id));
    Ok(summaries)
}

async fn stored(centre: &Centre, entity_id: &str) -> Result<Stored<FacilityRecord>> {
    let found = centre
        .directory
        .record(FacilityKey::of(entity_id).as_str())
        .await?;
    found.ok_or_else(|| unknown(entity_id))
}

async fn save(centre: &Centre, record: Stored<&FacilityRecord>) -> Result<()> {
    let saved = centre
        .directory
        .replace_record(record.value, &record.revision)
        .await?;
    saved.then_some(()).ok_or_else(|| {
        Failure::Conflict("Someone else has just changed this facility. Please try again.".into())
    })
}

fn unknown(entity_id: &str) -> Failure {
    Failure::not_found(format!(
        "There is no facility with the entityID {entity_id:?}."
    ))
}

fn summary(record: FacilityRecord, now: Time) -> Summary {
    let FacilityRecord {
        entity_id,
        settings,
        metadata,
    } = record;
    match ServiceProvider::parse(&metadata, now) {
        Ok(sp) => {
            let facility = Facility { sp, settings };
            Summary {
                entity_id,
                name: facility.name(),
                valid_until: facility.sp.valid_until.map(clock::rfc3339),
                warnings: facility.sp.warnings,
                settings: facility.settings,
            }
        }
        Err(error) => Summary {
            name: entity_id.clone(),
            entity_id,
            settings,
            valid_until: None,
            warnings: vec![format!("nobody can sign in: {error}")],
        },
    }
}
