//! The federation's own facilities as a whole: those of the directory, and of the metadata folder.
//!
//! What is built from all of them is cached until their [`Version`] differs. Whoever changes a
//! facility also writes one small record, so that polling for a change reads only that.

use std::{
    collections::HashSet,
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize};

use super::{Facility, Parties, PartyKey, facility::FacilityRecord};
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::{Among, Directory, OnDamage, Record, Revision},
    saml::{self, ServiceProvider},
};

const POLL_INTERVAL: Duration = Duration::from_millis(250);
/// How often all records are compared, even with no announcement. This catches a change whose
/// writer died before announcing it, or was not this program.
const FULL_COMPARE_INTERVAL: Duration = Duration::from_secs(60);

#[derive(Serialize, Deserialize)]
struct LastChange {
    at: Time,
}

impl LastChange {
    const ID: &str = "last";
}

impl Record for LastChange {
    const KIND: &'static str = "facility-change";

    fn id(&self) -> String {
        Self::ID.into()
    }
}

/// Tells every node that facilities have changed. Call this after writing them.
pub async fn announce_change(directory: &Directory, now: Time) -> Result<()> {
    let change = LastChange { at: now };
    // Losing a race is fine: the winner wrote after our facilities were stored.
    directory.put_record(&change).await.map(drop)
}

/// Identifies the state of all local facilities. It differs when any of them does.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Version {
    stored: String,
    folder: u64,
    pub changed: Option<Time>,
}

/// Polls the directory for changes to the facilities.
#[derive(Default)]
pub struct ChangeWatcher(tokio::sync::Mutex<WatcherState>);

#[derive(Default)]
struct WatcherState {
    version: Version,
    announcement: Option<Revision>,
    polled: Option<Instant>,
    compared: Option<Instant>,
    outage: Option<String>,
}

impl ChangeWatcher {
    pub async fn version(&self, parties: &Parties) -> Result<Version> {
        let mut state = self.0.lock().await;
        if is_older(state.polled, POLL_INTERVAL) {
            // Callers that waited for the lock share this result, even if it is a failure.
            let polled = state.poll(&parties.core.directory).await;
            state.outage = polled.err().map(|failure| failure.to_string());
            state.polled = Some(Instant::now());
        }
        state.version.folder = parties.registry.folder.generation();
        match &state.outage {
            Some(cause) => Err(Failure::Unavailable(cause.clone())),
            None => Ok(state.version.clone()),
        }
    }
}

impl WatcherState {
    async fn poll(&mut self, directory: &Directory) -> Result<()> {
        let last = directory.record::<LastChange>(LastChange::ID).await?;
        let (changed, announcement) = last.map(|it| (it.value.at, it.revision)).unzip();
        if announcement != self.announcement || is_older(self.compared, FULL_COMPARE_INTERVAL) {
            self.version.stored = directory.digest_of_records::<FacilityRecord>().await?;
            self.version.changed = changed;
            self.announcement = announcement;
            self.compared = Some(Instant::now());
        }
        Ok(())
    }
}

fn is_older(moment: Option<Instant>, age: Duration) -> bool {
    moment.is_none_or(|moment| moment.elapsed() >= age)
}

/// A facility of the directory or the metadata folder, with its metadata not yet parsed.
pub struct LocalFacility {
    pub(super) record: FacilityRecord,
    pub in_folder: bool,
}

impl LocalFacility {
    pub(super) fn stored(record: FacilityRecord) -> Self {
        Self {
            record,
            in_folder: false,
        }
    }

    fn from_folder(record: FacilityRecord) -> Self {
        Self {
            record,
            in_folder: true,
        }
    }

    pub fn facility(&self, now: Time) -> Result<Facility, saml::Error> {
        Ok(Facility {
            sp: ServiceProvider::parse(&self.record.metadata, now)?,
            settings: self.record.settings.clone(),
        })
    }

    /// Returns the facility if people can sign in to it: it is enabled, and its metadata is usable.
    pub fn in_service(&self, now: Time) -> Option<Facility> {
        if !self.record.settings.enabled {
            return None;
        }
        self.facility(now).ok()
    }

    /// Returns whether it is enabled, and others may know of it.
    pub fn is_public(&self) -> bool {
        self.record.settings.enabled && !self.record.settings.internal
    }

    /// Returns the facility if it is public, and its metadata is usable.
    pub fn public(&self, now: Time) -> Option<Facility> {
        self.is_public().then(|| self.facility(now).ok())?
    }
}

/// Finds a local facility. As at sign-in, the directory comes before the folder.
pub async fn one(parties: &Parties, key: &PartyKey) -> Result<Option<LocalFacility>> {
    Ok(match parties.core.directory.record(key.as_str()).await? {
        Some(stored) => Some(LocalFacility::stored(stored.value)),
        None => parties
            .registry
            .folder
            .record(key)
            .map(LocalFacility::from_folder),
    })
}

/// Returns all local facilities, sorted by entityID.
pub async fn all(parties: &Parties) -> Result<Vec<LocalFacility>> {
    let stored = parties
        .core
        .directory
        .record_values(Among::All, OnDamage::Skip)
        .await?;
    let mut all: Vec<_> = stored.into_iter().map(LocalFacility::stored).collect();
    let taken: HashSet<_> = all.iter().map(|it| it.record.entity_id.clone()).collect();
    let from_folder = parties.registry.folder.records().into_iter();
    all.extend(
        from_folder
            .filter(|it| !taken.contains(&it.entity_id))
            .map(LocalFacility::from_folder),
    );
    all.sort_by(|left, right| left.record.entity_id.cmp(&right.record.entity_id));
    Ok(all)
}
