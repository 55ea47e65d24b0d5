//! The LDAP directory: the only store that nodes share.
//!
//! It holds accounts below `ou=people`, and typed [`Record`]s below `ou=records`. `pool` keeps the
//! connections, `operations` speaks LDAP over them, and `slapd` sets up our own server.
//! An outage is always [`Failure::Unavailable`], never an empty result.

mod account;
mod accounts;
mod connect;
mod entry;
pub mod ldif;
mod operations;
mod pool;
mod records;
mod rewrite;
mod search;
pub mod slapd;
mod values;

pub use self::{
    account::{Account, Verification},
    entry::Revision,
    records::{Among, Record, Stored},
    values::{AccountId, Mail, Role, Status},
};
use self::{connect::Endpoint, pool::Pool};
use crate::{
    config::Config,
    failure::{Failure, Result},
};

/// The version of the tree's layout, as the base entry carries it.
const FORMAT: u32 = 1;

pub struct Directory {
    pool: Pool,
    base_dn: String,
    people_dn: String,
    records_dn: String,
}

impl Directory {
    /// Connects on first use, so that the server can start while the directory is down.
    pub fn new(config: &Config) -> anyhow::Result<Self> {
        let base_dn = config.directory.base_dn.clone();
        Ok(Self {
            pool: Pool::new(Endpoint::new(config)?),
            people_dn: format!("ou=people,{base_dn}"),
            records_dn: format!("ou=records,{base_dn}"),
            base_dn,
        })
    }

    /// Whether the directory answers, and holds a tree that this release understands.
    pub async fn check(&self) -> Result<()> {
        let base = self.pool.read(&self.base_dn, &["umbrellaFormat"]).await?;
        let format = base.and_then(|entry| entry.text("umbrellaFormat")?.parse::<u32>().ok());
        let problem = match format {
            Some(..=FORMAT) => return Ok(()),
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
