//! The state that every feature shares. Each feature keeps its own state beside it.

use std::sync::Arc;

use anyhow::Context;

use crate::{
    base::{
        clock::Time,
        config::Config,
        cpu_pool::CpuPool,
        crypto::{
            keys::{KeyStore, Salt},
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
    /// The content of this node's salt file. [`Self::shibboleth_salt`] is the salt in use.
    pub salt_on_file: Option<Salt>,
    pub directory: Directory,
    pub cpu_pool: CpuPool,
    pub fetcher: Fetcher,
}

impl Core {
    pub fn open(config: Config) -> anyhow::Result<Arc<Self>> {
        let shibboleth = config.identifiers.shibboleth.as_ref();
        Ok(Arc::new(Self {
            salt_on_file: shibboleth.map(Salt::read).transpose()?.flatten(),
            keys: KeyStore::open(&config)?,
            directory: Directory::new(&config)?,
            cpu_pool: CpuPool::new()?,
            fetcher: Fetcher::default(),
            config,
        }))
    }

    /// Returns the salt of Shibboleth's identifiers. In a cluster the shared copy comes before this
    /// node's file, so that no two nodes can give one person different identifiers.
    pub fn shibboleth_salt(&self) -> anyhow::Result<Salt> {
        let (shared, own) = (
            self.keys.current().shibboleth_salt.clone(),
            self.salt_on_file.clone(),
        );
        let salt = match self.directory.cluster() {
            Some(_) => shared.or(own),
            None => own.or(shared),
        };
        salt.context("the file that identifiers.shibboleth.salt_file names does not exist")
    }

    pub fn seal<T: Sealed>(&self, value: &T, expires: Time) -> Result<String> {
        Ok(seal::seal(&self.keys.current(), value, expires)?)
    }

    pub fn unseal<T: Sealed>(&self, token: &str, now: Time) -> Result<T, UnsealError> {
        seal::open(&self.keys.current(), token, now)
    }
}
