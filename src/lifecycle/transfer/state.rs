//! What an import carries from one record of the file to the next.

use std::collections::{HashMap, HashSet};

use super::{
    convert::Candidate,
    kept::Kept,
    policies::Policies,
    report::{ByAccount, Report},
    restrictions::Restrictions,
};
use crate::{base::clock::Time, directory::AccountId, lifecycle::Lifecycle};

/// What the operator asks of an import.
pub struct Options {
    pub dry_run: bool,
    /// Whether the file lists everyone, so that an imported account which it lacks is disabled.
    pub disable_missing: bool,
    /// The markers that the other directory never enforced.
    pub ignored_markers: Vec<String>,
    /// Whether an account that exists takes the letter case of its entry's EAAHash.
    pub restore_eaahash_case: bool,
}

/// The state of one import.
pub(super) struct Import<'a> {
    pub lifecycle: &'a Lifecycle,
    /// The clock. An import can outlast a reservation, so one reading of it would not do.
    pub clock: fn() -> Time,
    pub report: Report<'a>,
    pub options: &'a Options,
    pub kept: Kept,
    pub policies: Policies,
    /// The SHA-256 of the file.
    pub file_digest: Vec<u8>,
    /// The new accounts that wait to be stored.
    pub batch: Vec<Candidate>,
    /// Whether the file holds any mail address as a hash.
    pub has_hashed_mail: bool,
    /// The names in use that no search finds: hashes of stored addresses, and a dry run's
    /// additions.
    pub unsearchable_names: HashSet<String>,
    /// How often each modification has come up in this file.
    pub occurrences: HashMap<[u8; 32], u64>,
    /// The accounts that the file has an entry for, and whether that entry is surely their own.
    pub seen: ByAccount<bool>,
    pub doubts: Vec<Doubt>,
    /// For the hash of each source of identifiers, the hash of its first account's ID and its line.
    pub source_values: HashMap<u64, (u64, u64)>,
}

/// A record that restricts someone who may be an account here, or a namesake.
pub(super) struct Doubt {
    pub line: u64,
    pub id: AccountId,
    pub username: String,
    /// The digest of the record's DN.
    pub sources: Vec<String>,
    pub restrictions: Restrictions,
    /// Whether the totals have the record already, as skipped.
    pub is_counted: bool,
}

impl Doubt {
    pub fn about(candidate: Candidate, is_counted: bool) -> Self {
        Self {
            line: candidate.line,
            id: candidate.account.id,
            username: candidate.account.username,
            sources: candidate.account.imported_from,
            restrictions: candidate.restrictions,
            is_counted,
        }
    }
}

impl Import<'_> {
    pub fn is_dry_run(&self) -> bool {
        self.report.totals.dry_run
    }

    pub fn saw(&mut self, id: &AccountId, is_own_entry: bool) {
        let is_own_entry = is_own_entry || self.saw_own_entry(id);
        self.seen.set(id, Some(is_own_entry));
    }

    pub fn saw_own_entry(&self, id: &AccountId) -> bool {
        self.seen.get(id) == Some(true)
    }
}
