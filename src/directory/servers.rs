//! Sends each operation to the right server: the only one, or one of a cluster's.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::{
    cluster::{Cluster, Health, NodeFiles, Place},
    connect::Endpoint,
    entry::{Entry, Revision},
    operations::Write,
    pool::{Pool, outage},
};
use crate::base::{
    config::Config,
    failure::{Failure, Result},
    secret::Secret,
    sync::Current,
};

/// The server ID of a slapd that is in no cluster, and so of a cluster's first node.
pub const FIRST_SERVER_ID: u16 = 1;

pub struct Servers {
    pub(super) local: Arc<Pool>,
    files: NodeFiles,
    cluster: Current<Option<Arc<Cluster>>>,
}

/// A directory operation in progress. It is boxed, or every caller's future would be as large as
/// that of the cluster's code.
type Operation<'a, T> = BoxFuture<'a, Result<T>>;

/// Tries the providers in turn while they fail and `$may_repeat` holds.
macro_rules! with_failover {
    ($servers:expr, $may_repeat:expr, |$pool:ident| $operation:expr) => {
        match $servers.cluster() {
            None => {
                let $pool = &$servers.local;
                $operation
            }
            Some(cluster) => {
                let mut outcome = Err(outage("this node has been removed from its cluster"));
                for provider in cluster.readers() {
                    let $pool = &provider.pool;
                    outcome = $operation;
                    if !matches!(outcome, Err(Failure::Unavailable(_))) || !$may_repeat {
                        break;
                    }
                    provider.set_health(Health::Down);
                }
                outcome
            }
        }
    };
}

impl Servers {
    pub fn new(config: &Config) -> anyhow::Result<Self> {
        let local = Arc::new(Pool::new(Endpoint::new(config)?));
        let servers = Self {
            local,
            files: NodeFiles::new(config),
            cluster: Current::default(),
        };
        if let Some(place) = servers.files.place()? {
            anyhow::ensure!(
                config.directory.url.is_none(),
                "a node of a cluster uses its own slapd, so directory.url must not be set"
            );
            servers.take_place(place)?;
        }
        Ok(servers)
    }

    pub fn cluster(&self) -> Option<Arc<Cluster>> {
        (*self.cluster.get()).clone()
    }

    pub fn take_place(&self, place: Place) -> anyhow::Result<()> {
        let cluster = Cluster::new(place, &self.files, &self.local, self.cluster().as_deref())?;
        self.cluster.set(Some(Arc::new(cluster)));
        Ok(())
    }

    pub fn read<'a>(&'a self, dn: &'a str, attributes: &'a [&str]) -> Operation<'a, Option<Entry>> {
        Box::pin(async move { with_failover!(self, true, |pool| pool.read(dn, attributes).await) })
    }

    /// Calls `each` with every matching entry below `parent`, as it arrives.
    pub fn each<'a>(
        &'a self,
        parent: &'a str,
        filter: &'a str,
        attributes: &'a [&str],
        each: &'a mut (dyn FnMut(Entry) -> Result<()> + Send),
    ) -> Operation<'a, ()> {
        Box::pin(async move {
            let mut has_begun = false;
            with_failover!(self, !has_begun, |pool| {
                let mut pass_on = |entry| {
                    has_begun = true;
                    each(entry)
                };
                pool.each(parent, filter, attributes, &mut pass_on).await
            })
        })
    }

    pub async fn can_bind(&self, dn: &str, password: &Secret) -> Result<bool> {
        with_failover!(self, true, |pool| pool.can_bind(dn, password).await)
    }

    /// Adds the entry, or returns false if one of that name exists. Whatever must happen only once
    /// relies on this being atomic.
    pub async fn add(&self, entry: &Entry) -> Result<bool> {
        self.write(Write::Add(entry)).await
    }

    /// Replaces the attributes that `changes` holds. Returns false if the entry is gone or has
    /// changed.
    pub async fn replace(&self, changes: &Entry, revision: &Revision) -> Result<bool> {
        self.write(Write::Replace(changes, revision)).await
    }

    /// Deletes the entry. Returns false if it is gone, or has changed since `revision`.
    pub async fn delete(&self, dn: &str, revision: Option<&Revision>) -> Result<bool> {
        self.write(Write::Delete(dn, revision)).await
    }

    fn write<'a>(&'a self, write: Write<'a>) -> Operation<'a, bool> {
        Box::pin(async move {
            match self.cluster() {
                Some(cluster) => cluster.write(&write).await,
                None => write.apply(&self.local).await,
            }
        })
    }

    /// Adds an entry at any provider that is up. `entry` must name it after that provider's server
    /// ID.
    pub async fn add_anywhere(&self, entry: impl Fn(u16) -> Entry) -> Result<()> {
        let Some(cluster) = self.cluster() else {
            return self.local.add(&entry(FIRST_SERVER_ID)).await.map(drop);
        };
        let mut outcome = Err(outage("this node has been removed from its cluster"));
        for provider in cluster.readers() {
            outcome = provider
                .pool
                .add(&entry(provider.member.server_id))
                .await
                .map(drop);
            match outcome {
                Err(Failure::Unavailable(_)) => provider.set_health(Health::Down),
                _ => {
                    cluster.spread(provider).await;
                    break;
                }
            }
        }
        outcome
    }
}
