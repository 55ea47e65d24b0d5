//! The state that every feature shares. Each feature keeps its own state beside it.

use std::sync::Arc;

use crate::{
    base::{
        clock::Time,
        config::Config,
        cpu_pool::CpuPool,
        crypto::{
            keys::KeyStore,
            seal::{self, Sealed, UnsealError},
        },
        failure::Result,
        net::fetch::Fetcher,
    },
    directory::Directory,
};

pub struct Core {
    pub config: Config,
    pub keys: KeyStore,
    pub directory: Directory,
    pub cpu_pool: CpuPool,
    pub fetcher: Fetcher,
}

impl Core {
    pub fn open(config: Config) -> anyhow::Result<Arc<Self>> {
        Ok(Arc::new(Self {
            keys: KeyStore::open(&config)?,
            directory: Directory::new(&config)?,
            cpu_pool: CpuPool::new()?,
            fetcher: Fetcher::default(),
            config,
        }))
    }

    pub fn seal<T: Sealed>(&self, value: &T, expires: Time) -> Result<String> {
        Ok(seal::seal(&self.keys.current(), value, expires)?)
    }

    pub fn unseal<T: Sealed>(&self, token: &str, now: Time) -> Result<T, UnsealError> {
        seal::open(&self.keys.current(), token, now)
    }
}
