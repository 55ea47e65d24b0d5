//! What an import carries from one record of the file to the next.

use std::collections::{HashMap, HashSet};

use super::{convert::Candidate, report::Report};
use crate::{base::clock::Time, lifecycle::Lifecycle};

/// The state of one import.
pub(super) struct Import<'a> {
    pub lifecycle: &'a Lifecycle,
    /// The clock. An import can outlast a reservation, so one reading of it would not do.
    pub clock: fn() -> Time,
    pub report: Report<'a>,
    /// The new accounts that wait to be stored.
    pub batch: Vec<Candidate>,
    /// Whether the file holds any mail address as a hash.
    pub has_hashed_mail: bool,
    /// The names in use that no search finds: hashes of stored addresses, and a dry run's
    /// additions.
    pub unsearchable_names: HashSet<String>,
    /// How often each modification has come up in this file.
    pub occurrences: HashMap<[u8; 32], u64>,
}

impl Import<'_> {
    pub fn is_dry_run(&self) -> bool {
        self.report.totals.dry_run
    }
}
