//! Other federations: signed aggregates and MDQ, each with pinned certificates.
//!
//! An aggregate is fetched, verified and split by `federation refresh`, which the server runs as a
//! child, so that the memory goes back to the system. The result is a [`CachedAggregate`], which
//! messages call the kept copy: one file, of which the server holds only the index. MDQ is asked
//! when no aggregate knows a service provider.

mod cache;
mod mdq;
mod refresh;
mod schedule;
mod status;
mod trust;

use std::{
    collections::BTreeMap,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use anyhow::Context;

use self::{cache::CachedAggregate, mdq::Mdq};
pub use self::{
    refresh::refresh,
    schedule::refresh_due,
    status::{Status, look_up, status},
};
use super::{Facility, PartyKey, Settings, release};
use crate::{
    base::{
        clock::Time,
        config::{Config, FederationSettings},
        failure::Result,
        sync::lock,
    },
    saml::ServiceProvider,
    services::core::Core,
};

#[derive(Clone, Copy)]
pub struct Federation<'a> {
    pub name: &'a str,
    settings: &'a FederationSettings,
    config: &'a Config,
}

impl<'a> Federation<'a> {
    /// Returns the federations in search order: aggregates before MDQ, each sorted by name.
    pub fn all(config: &'a Config) -> Vec<Self> {
        let all = config.federations.iter();
        let mut all: Vec<_> = all
            .map(|(name, settings)| Self {
                name,
                settings,
                config,
            })
            .collect();
        all.sort_by_key(|federation| !federation.is_aggregate());
        all
    }

    pub fn named(config: &'a Config, name: &str) -> anyhow::Result<Self> {
        (Self::all(config).into_iter().find(|it| it.name == name))
            .with_context(|| format!("the settings have no [federations.{name}]"))
    }

    pub fn is_aggregate(self) -> bool {
        self.settings.metadata_url.is_some()
    }

    fn file(self, ending: &str) -> PathBuf {
        self.config
            .state_dir
            .join(format!("federation-{}.{ending}", self.name))
    }

    fn facility(self, mut sp: ServiceProvider) -> Arc<Facility> {
        if !self.settings.trust_categories {
            release::drop_categories(&mut sp);
        }
        let settings = Settings {
            release: self.settings.release.clone(),
            identifiers: self.settings.identifiers,
            ..Settings::default()
        };
        Arc::new(Facility { sp, settings })
    }
}

/// A server's caches of the other federations, by their names.
#[derive(Default)]
pub struct Interfederation {
    cached: Mutex<BTreeMap<String, Arc<CachedAggregate>>>,
    mdq: Mutex<BTreeMap<String, Arc<Mdq>>>,
    /// When this process last started a refresh.
    started: Mutex<BTreeMap<String, Time>>,
}

impl Interfederation {
    /// Opens the cached aggregates that have changed. This blocks, briefly.
    pub fn reload(&self, config: &Config) -> Result<()> {
        let mut outcome = Ok(());
        for federation in Federation::all(config)
            .into_iter()
            .filter(|it| it.is_aggregate())
        {
            if self
                .cached(federation)
                .is_some_and(|cached| cached.is_current(federation))
            {
                continue;
            }
            match CachedAggregate::open(federation) {
                Ok(Some(cached)) => {
                    drop(lock(&self.cached).insert(federation.name.into(), Arc::new(cached)))
                }
                Ok(None) => drop(lock(&self.cached).remove(federation.name)),
                Err(error) => outcome = Err(error.into()),
            }
        }
        outcome
    }

    /// Finds the service provider in the first federation that has it. If none does, returns the
    /// first error that any gave.
    pub(super) async fn find(
        &self,
        core: &Core,
        key: &PartyKey,
        now: Time,
    ) -> Result<Option<Arc<Facility>>> {
        if core.config.federations.is_empty() || *key == PartyKey::of(&core.config.entity_id) {
            return Ok(None);
        }
        let mut outcome = Ok(None);
        for federation in Federation::all(&core.config) {
            let found = if federation.is_aggregate() {
                self.cached(federation)
                    .map_or(Ok(None), |cached| cached.find(federation, key, now))
            } else {
                let mdq = lock(&self.mdq)
                    .entry(federation.name.into())
                    .or_default()
                    .clone();
                mdq.find(federation, &core.fetcher, key, now).await
            };
            if matches!(found, Ok(Some(_))) {
                return found;
            }
            outcome = outcome.and(found);
        }
        outcome
    }

    fn cached(&self, federation: Federation) -> Option<Arc<CachedAggregate>> {
        lock(&self.cached).get(federation.name).cloned()
    }
}
