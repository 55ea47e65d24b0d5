//! What every feature works with: settings, keys, the directory, and this process's caches.

use std::sync::Arc;

use crate::{
    clock::Time,
    config::Config,
    directory::Directory,
    failure::Result,
    federation::Registry,
    heavy::HeavyPool,
    keys::KeyStore,
    seal::{self, Sealed, Unsealable},
    signin::LoginThrottle,
};

pub struct Centre {
    pub config: Config,
    pub keys: KeyStore,
    pub directory: Directory,
    pub heavy: HeavyPool,
    pub registry: Registry,
    pub login_throttle: LoginThrottle,
}

impl Centre {
    pub fn open(config: Config) -> anyhow::Result<Arc<Self>> {
        Ok(Arc::new(Self {
            keys: KeyStore::open(&config)?,
            directory: Directory::new(&config)?,
            heavy: HeavyPool::new()?,
            registry: Registry::default(),
            login_throttle: LoginThrottle::default(),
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
