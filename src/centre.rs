//! What every feature works with: settings, keys, the directory, and this process's caches.

use std::sync::Arc;

use crate::{
    accounts::{registration, self_service, staff},
    clock::Time,
    config::Config,
    connectors::Connectors,
    directory::Directory,
    failure::Result,
    federation::{Registry, publish::Publisher},
    fetch::Fetcher,
    heavy::HeavyPool,
    keys::KeyStore,
    outbox::Outbox,
    seal::{self, Sealed, Unsealable},
    signin::{LoginThrottle, factors},
    updater,
};

pub struct Centre {
    pub config: Config,
    pub keys: KeyStore,
    pub directory: Directory,
    pub heavy: HeavyPool,
    pub registry: Registry,
    pub publisher: Publisher,
    pub fetcher: Fetcher,
    pub connectors: Connectors,
    pub outbox: Outbox,
    pub login_throttle: LoginThrottle,
    pub factor_limits: factors::Limits,
    pub registration_limits: registration::Limits,
    pub self_service_limits: self_service::Limits,
    pub staff_limits: staff::Limits,
    pub updater_limits: updater::Limits,
}

impl Centre {
    pub fn open(config: Config) -> anyhow::Result<Arc<Self>> {
        Ok(Arc::new(Self {
            keys: KeyStore::open(&config)?,
            directory: Directory::new(&config)?,
            heavy: HeavyPool::new()?,
            registry: Registry::default(),
            login_throttle: LoginThrottle::default(),
            factor_limits: factors::Limits::default(),
            publisher: Publisher::default(),
            fetcher: Fetcher::default(),
            connectors: Connectors::default(),
            outbox: Outbox::new(&config)?,
            registration_limits: registration::Limits::default(),
            self_service_limits: self_service::Limits::default(),
            staff_limits: staff::Limits::default(),
            updater_limits: updater::Limits::default(),
            config,
        }))
    }

    pub fn seal<T: Sealed>(&self, value: &T, expires: Time) -> Result<String> {
        Ok(seal::seal(&self.keys.current(), value, expires)?)
    }

    pub fn unseal<T: Sealed>(&self, token: &str, now: Time) -> Result<T, Unsealable> {
        seal::open(&self.keys.current(), token, now)
    }
}
