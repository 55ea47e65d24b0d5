//! The LDAP directory: the only store that nodes share.
//!
//! It holds accounts below `ou=people`, and typed [`Record`]s below `ou=records`. `pool` keeps the
//! connections to one server, `operations` speaks LDAP over them, `servers` and `cluster` choose
//! the server, and `slapd` sets up our own.
//! An outage is always [`Failure::Unavailable`], never an empty result.

mod account;
mod accounts;
pub mod cluster;
mod connect;
mod damage;
mod entry;
mod facts;
mod imported;
mod inspect;
pub mod ldif;
mod listing;
mod operations;
mod pool;
mod records;
mod retry;
mod rewrite;
mod search;
mod servers;
pub mod slapd;
mod socket;
mod update;
mod values;
mod wording;

use std::{io::Write, sync::Arc};

use futures_util::future::BoxFuture;

pub use self::{
    account::{Account, Verification},
    damage::OnDamage,
    entry::Revision,
    facts::Fact,
    inspect::missing_indexes,
    records::{Among, Record, Stored},
    retry::{contended, write_attempts},
    update::Update,
    values::{AccountId, Mail, Role, Status},
};
use self::{
    cluster::{Cluster, Place},
    entry::REVISION,
    servers::Servers,
};
use crate::base::{
    config::Config,
    failure::{Failure, Result},
};

/// The version of the tree's layout, as the base entry carries it.
const FORMAT: u32 = 1;

pub struct Directory {
    servers: Servers,
    base_dn: String,
    people_dn: String,
    records_dn: String,
}

impl Directory {
    /// Makes a client that connects on first use, so that the server can start while the directory
    /// is down.
    pub fn new(config: &Config) -> anyhow::Result<Self> {
        let base_dn = config.directory.base_dn.clone();
        Ok(Self {
            servers: Servers::new(config)?,
            people_dn: format!("ou=people,{base_dn}"),
            records_dn: format!("ou=records,{base_dn}"),
            base_dn,
        })
    }

    pub fn cluster(&self) -> Option<Arc<Cluster>> {
        self.servers.cluster()
    }

    /// Switches to a new view of the cluster: its members, and which of them this node is.
    pub fn take_place(&self, place: Place) -> anyhow::Result<()> {
        self.servers.take_place(place)
    }

    /// Waits for replication, so that later reads see what any reachable node holds now.
    pub fn catch_up(&self) -> BoxFuture<'_, ()> {
        Box::pin(async {
            if let Some(cluster) = self.cluster() {
                cluster.catch_up().await;
            }
        })
    }

    /// Writes every entry that we may read, as LDIF that `ldapadd` accepts.
    pub async fn write_tree(&self, out: &mut (impl Write + Send)) -> Result<()> {
        let mut write = |entry| ldif::write_entry(out, &entry).map_err(Failure::internal);
        self.servers
            .each(&self.base_dn, "(objectClass=*)", &["*"], &mut write)
            .await
    }

    /// Checks that the directory answers, and holds a tree that this release understands.
    pub async fn check(&self) -> Result<()> {
        let attributes = ["umbrellaFormat", REVISION];
        let base = self.servers.read(&self.base_dn, &attributes).await?;
        let has_revision = base.iter().any(|entry| entry.text(REVISION).is_some());
        let format = base.and_then(|entry| entry.text("umbrellaFormat")?.parse::<u32>().ok());
        let problem = match format {
            Some(..=FORMAT) if has_revision => return Ok(()),
            // Every write would seem to have lost a race, and no cache would see a change.
            Some(..=FORMAT) => format!(
                "the directory does not show {REVISION}; let the service's identity read it"
            ),
            Some(newer) => format!(
                "the directory has format {newer}, and this release reads format {FORMAT}; install a newer umbrella-idp"
            ),
            None => format!(
                "{} is missing, unreadable or has no umbrellaFormat; load the schema and the base tree",
                self.base_dn
            ),
        };
        Err(Failure::Internal(anyhow::anyhow!(problem)))
    }
}
