//! What an import tells its caller.

use std::collections::BTreeMap;

use serde::Serialize;

/// The limit on dropped attributes that are counted by name, since a file can name any number.
const MAX_DROPPED_NAMES: usize = 200;

/// A warning about one record, or the reason why it was skipped.
#[derive(Serialize)]
pub struct Note {
    /// The line on which the record begins.
    pub line: u64,
    /// Whether the whole record was left out.
    pub skipped: bool,
    pub reason: String,
}

/// The receiver of an import's notes and progress.
pub trait Observer {
    fn note(&mut self, note: Note);
    /// Reports the progress in bytes, counted over both passes.
    fn progress(&mut self, done: u64, total: u64);
}

#[derive(Default, Serialize)]
pub struct Totals {
    pub dry_run: bool,
    pub added: u64,
    pub changed: u64,
    pub deleted: u64,
    /// The accounts that were there already, and the changes that were applied before.
    pub unchanged: u64,
    pub skipped: u64,
    /// The names of deleted accounts, which an export carries.
    pub retired_names: u64,
    /// For each attribute that accounts do not have, the number of records in which it was found.
    pub dropped_attributes: BTreeMap<String, u64>,
}

pub(super) struct Report<'a> {
    pub totals: Totals,
    pub observer: &'a mut dyn Observer,
}

impl Report<'_> {
    pub fn skip(&mut self, line: u64, reason: impl Into<String>) {
        self.totals.skipped += 1;
        self.observer.note(Note {
            line,
            skipped: true,
            reason: reason.into(),
        });
    }

    pub fn warn(&mut self, line: u64, mut reasons: Vec<String>) {
        reasons.dedup();
        for reason in reasons {
            self.observer.note(Note {
                line,
                skipped: false,
                reason,
            });
        }
    }

    pub fn drop_attribute(&mut self, name: &str) {
        let dropped = &mut self.totals.dropped_attributes;
        if dropped.len() < MAX_DROPPED_NAMES || dropped.contains_key(name) {
            *dropped.entry(name.to_owned()).or_default() += 1;
        }
    }
}
