//! Finding the facility behind an entityID.
//!
//! The directory comes first, also when its facility is disabled; then the metadata folder;
//! and only then other federations.
//! Parsed metadata is cached, and the directory is asked whether it has changed once a second.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use super::{
    Facility, Parties, PartyKey, facility::FacilityRecord, folder::Folder,
    interfederation::Interfederation,
};
use crate::{
    base::{
        clock::Time,
        config::Config,
        failure::{Failure, Result},
        sync::lock,
    },
    directory::{Directory, Revision},
    saml::ServiceProvider,
};

const CACHE_TTL: Duration = Duration::from_secs(1);
const MAX_CACHED: usize = 512;

#[derive(Default)]
pub struct Registry {
    cache: Mutex<HashMap<PartyKey, Cached>>,
    pub(super) folder: Folder,
    pub interfederation: Interfederation,
}

#[derive(Clone)]
struct Cached {
    facility: Arc<Facility>,
    revision: Revision,
    checked: Instant,
}

impl Parties {
    /// Returns a facility that people may sign in to now. An error does not name the facility.
    pub async fn facility(&self, entity_id: &str, now: Time) -> Result<Arc<Facility>> {
        let key = PartyKey::of(entity_id);
        let facility = match self.own_facility(&key, now).await? {
            None => {
                self.registry
                    .interfederation
                    .find(&self.core, &key, now)
                    .await?
            }
            own => own,
        };
        match facility.filter(|facility| facility.entity_id() == entity_id) {
            None => Err(Failure::invalid(
                "The service that sent you here is unknown to us: it is not registered.",
            )),
            Some(facility) if !facility.settings.enabled => Err(Failure::forbidden(
                "Signing in to the service that sent you here is disabled.",
            )),
            Some(facility) if facility.has_expired(now) => Err(Failure::invalid(
                "The metadata of the service that sent you here has expired.",
            )),
            Some(facility) if facility.lacks_readable_key() => Err(Failure::invalid(
                "The encryption key of the service that sent you here cannot be read. Its operator \
                 must correct the certificate in its metadata.",
            )),
            Some(facility) => Ok(facility),
        }
    }

    /// Finds a local facility in any state, or else a service provider of another federation.
    pub async fn known_facility(&self, key: &PartyKey, now: Time) -> Result<Option<Arc<Facility>>> {
        match self.own_facility(key, now).await? {
            // Another federation's outage must not break the account page, or a logout.
            None => {
                let found = self.registry.interfederation.find(&self.core, key, now);
                Ok(found.await.unwrap_or_default())
            }
            own => Ok(own),
        }
    }

    /// Finds a facility of the directory or the folder, in any state.
    pub async fn own_facility(&self, key: &PartyKey, now: Time) -> Result<Option<Arc<Facility>>> {
        let stored = self.registry.stored(&self.core.directory, key, now).await?;
        match stored.or_else(|| self.registry.folder.get(key)) {
            None if self.registry.folder.has_unusable(key) => Err(unusable()),
            found => Ok(found),
        }
    }

    /// Returns a local facility's name for a page, or its entityID if it is gone or unusable.
    pub async fn facility_name(&self, entity_id: &str, now: Time) -> Result<String> {
        match self.own_facility(&PartyKey::of(entity_id), now).await {
            Ok(Some(facility)) => Ok(facility.name()),
            Ok(None) | Err(Failure::Invalid(_)) => Ok(entity_id.to_owned()),
            Err(failure) => Err(failure),
        }
    }
}

impl Registry {
    /// Reads the files of the metadata folder that have changed. This blocks.
    pub fn refresh_folder(&self, config: &Config, now: Time) -> Result<()> {
        config
            .metadata_dir
            .as_ref()
            .map_or(Ok(()), |path| Ok(self.folder.refresh(path, now)?))
    }

    async fn stored(
        &self,
        directory: &Directory,
        key: &PartyKey,
        now: Time,
    ) -> Result<Option<Arc<Facility>>> {
        let checked = Instant::now();
        let cached = lock(&self.cache).get(key).cloned();
        if let Some(cached) = cached {
            if checked < cached.checked + CACHE_TTL {
                return Ok(Some(cached.facility));
            }
            let revision = directory
                .record_revision::<FacilityRecord>(key.as_str())
                .await?;
            if revision.as_ref() == Some(&cached.revision) {
                return Ok(Some(self.insert(key, Cached { checked, ..cached })));
            }
            lock(&self.cache).remove(key);
        }
        let Some(stored) = directory.record::<FacilityRecord>(key.as_str()).await? else {
            return Ok(None);
        };
        let sp = ServiceProvider::parse(&stored.value.metadata, now).map_err(|_| unusable())?;
        let facility = Arc::new(Facility {
            sp,
            settings: stored.value.settings,
        });
        Ok(Some(self.insert(
            key,
            Cached {
                facility,
                revision: stored.revision,
                checked,
            },
        )))
    }

    fn insert(&self, key: &PartyKey, cached: Cached) -> Arc<Facility> {
        let mut cache = lock(&self.cache);
        if cache.len() >= MAX_CACHED {
            let oldest = cache.iter().min_by_key(|(_, cached)| cached.checked);
            if let Some(oldest) = oldest.map(|(key, _)| key.clone()) {
                cache.remove(&oldest);
            }
        }
        let facility = cached.facility.clone();
        cache.insert(key.clone(), cached);
        facility
    }
}

fn unusable() -> Failure {
    Failure::invalid(
        "The metadata of the service that sent you here has expired or cannot be used.",
    )
}
