//! Changing records of any kind, as plain JSON.

use anyhow::Context;
use serde_json::Value;

use super::{
    Directory,
    entry::{Entry, REVISION, equals},
};
use crate::base::failure::{Failure, Result};

const DATA: &str = "umbrellaData";
const MAX_PASSES: usize = 10;

impl Directory {
    /// Passes each record with this lookup to `change`, which returns whether it has changed it.
    /// Others may write meanwhile, so it goes on until a whole pass finds nothing to change.
    pub async fn rewrite_records(
        &self,
        lookup: &str,
        change: impl Fn(&mut Value) -> anyhow::Result<bool> + Sync,
    ) -> Result<()> {
        let filter = equals("umbrellaLookup", lookup);
        for _ in 0..MAX_PASSES {
            let mut changed = Vec::new();
            let mut apply = |entry: Entry| {
                let damaged = || format!("the record {} is damaged", entry.dn);
                let mut value = serde_json::from_str(entry.text(DATA).unwrap_or_default())
                    .with_context(damaged)?;
                if change(&mut value).with_context(damaged)? {
                    let revision = entry.revision();
                    changed.push((
                        Entry::new(entry.dn).with(DATA, [value.to_string()]),
                        revision,
                    ));
                }
                Ok(())
            };
            self.servers
                .each(&self.records_dn, &filter, &[DATA, REVISION], &mut apply)
                .await?;
            if changed.is_empty() {
                return Ok(());
            }
            for (entry, revision) in &changed {
                self.servers.replace(entry, revision).await?;
            }
        }
        Err(Failure::Conflict(
            "The records keep changing. Please try again.".into(),
        ))
    }
}
