//! Keeping two people from having one identity at a facility.

use std::hash::BuildHasher;

use super::{convert::Candidate, state::Import};
use crate::{
    accounts::{reservation::Reservation, rules},
    base::{failure::Result, text},
};

/// The limit on the values of one entry's `uid` that are reserved.
const MAX_UIDS: usize = 100;

impl Import<'_> {
    /// Reserves an entry's other values of `uid`. A facility may know the person by one of them, or
    /// by identifiers that were computed from it.
    pub async fn reserve_further_uids(&mut self, candidate: &Candidate) -> Result<()> {
        let (core, account) = (&self.lifecycle.core, &candidate.account);
        let (username, mut warnings) = (&account.username, Vec::new());
        if candidate.uids.len() > MAX_UIDS {
            warnings.push(format!(
                "only the first {MAX_UIDS} values of uid are reserved"
            ));
        }
        let is_open =
            |name: &&String| **name != text::fold(username) && rules::username(name).is_ok();
        for name in candidate.uids.iter().take(MAX_UIDS).filter(is_open) {
            if !self.is_dry_run() {
                Reservation::reserve_for_import(core, name).await?;
            }
            let holders = core.directory.accounts_among(&[], &[name]).await?;
            warnings.push(if holders.iter().any(|holder| holder.id != account.id) {
                format!("{username} also has the uid {name}, which is another account's username")
            } else {
                format!("{username} also has the uid {name}, which nobody can register now")
            });
        }
        self.report.warn(candidate.line, warnings);
        Ok(())
    }

    /// Notes an entry whose identifiers are computed from the same value as an earlier entry's.
    pub fn note_shared_source(&mut self, candidate: &Candidate) {
        let (Some(name), Some(value)) = (&self.kept.source, &candidate.source_value) else {
            return;
        };
        let (hasher, account) = (self.source_values.hasher(), &candidate.account);
        let (value, id) = (hasher.hash_one(value), hasher.hash_one(&account.id));
        let (first_id, line) = *self
            .source_values
            .entry(value)
            .or_insert((id, candidate.line));
        if first_id != id {
            let warning = format!(
                "{} has the same {name} as the entry at line {line}, so both get the same identifiers from Shibboleth's salt",
                account.username
            );
            self.report.warn(candidate.line, vec![warning]);
        }
    }
}
