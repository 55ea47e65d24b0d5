//! Facts: records that are only ever added, such as a consent or the end of a session.
//!
//! They need no majority, so signing in and out goes on in a partition. Each is named after the
//! server that took it, so two servers never add one name, which replication would not survive.

use super::{
    Directory, Record,
    entry::{Entry, child, equals},
    records,
};
use crate::base::failure::Result;

/// A fact is a record that is only ever added. Its [`Record::lookups`] must include the
/// [`Fact::lookup`] of its ID.
pub trait Fact: Record {
    fn lookup(id: &str) -> String {
        format!("{}:{id}", Self::KIND)
    }
}

impl Directory {
    /// Records a fact. Recording it twice does no harm.
    pub async fn add_fact<F: Fact>(&self, fact: &F) -> Result<()> {
        let mut entry = self.record_entry(fact)?;
        entry.attributes.retain(|(name, _)| name != "cn");
        let named_for = |server_id| {
            let name = format!("{}@{server_id}", records::name(F::KIND, &fact.id()));
            Entry {
                dn: child("cn", &name, &self.records_dn),
                ..entry.clone()
            }
            .with("cn", [name])
        };
        self.servers.add_anywhere(named_for).await
    }

    /// Returns whether the fact with this ID has been recorded.
    pub async fn has_fact<F: Fact>(&self, id: &str) -> Result<bool> {
        let mut is_known = false;
        let mut found = |_| {
            is_known = true;
            Ok(())
        };
        self.servers
            .each(
                &self.records_dn,
                &equals("umbrellaLookup", &F::lookup(id)),
                &["1.1"],
                &mut found,
            )
            .await?;
        Ok(is_known)
    }
}
