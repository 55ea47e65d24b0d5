//! What an import tells its caller.

use std::{
    collections::{BTreeMap, HashMap},
    hash::BuildHasher,
};

use serde::Serialize;

use super::{cause::Cause, markers::Marker, restrictions::Restrictions};
use crate::directory::AccountId;

/// The limit on attributes that are counted by name, since a file can name any number.
const MAX_COUNTED_NAMES: usize = 200;

/// The fewest records that a marker must restrict for the report to doubt it.
const FEWEST_TO_DOUBT: u64 = 10;

/// A warning about one record, or the reason why it was skipped.
#[derive(Serialize)]
pub struct Note {
    /// The line on which the record begins, or 0 for a note that is about no record of the file.
    pub line: u64,
    /// Whether the whole record was left out.
    pub skipped: bool,
    /// Whether the note tells of a lock, an expiry, a reset or a deletion that took effect.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub honoured: bool,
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
    /// The names of deleted accounts, which an export carries or a tombstone shows.
    pub retired_names: u64,
    /// For each attribute that accounts do not have, the number of records in which it was found.
    pub dropped_attributes: BTreeMap<String, u64>,
    /// The same for the attributes that told of a lock, an expiry, a reset or a deletion.
    pub honoured_attributes: BTreeMap<String, u64>,
    /// The same for the attributes that were kept because the settings name them.
    pub kept_attributes: BTreeMap<String, u64>,
    /// The people whom the file keeps from signing in, each counted once.
    pub cannot_sign_in: BTreeMap<Cause, u64>,
}

/// A small value for each of many accounts. Their IDs are hashed, to keep it small too.
pub(super) struct ByAccount<T>(HashMap<u64, T>);

impl<T: Copy> ByAccount<T> {
    pub fn new() -> Self {
        Self(HashMap::new())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn get(&self, id: &AccountId) -> Option<T> {
        self.0.get(&self.0.hasher().hash_one(id)).copied()
    }

    pub fn set(&mut self, id: &AccountId, value: Option<T>) {
        let key = self.0.hasher().hash_one(id);
        match value {
            Some(value) => self.0.insert(key, value),
            None => self.0.remove(&key),
        };
    }
}

pub(super) struct Report<'a> {
    pub totals: Totals,
    pub observer: &'a mut dyn Observer,
    /// The accounts whose EAAHash is left in another letter case than the file has.
    pub other_case: u64,
    /// The entries whose password may have expired under a policy that cannot be told.
    pub unknown_policy: u64,
    /// The records whose markers were read.
    people: u64,
    barred: ByAccount<Cause>,
}

impl<'a> Report<'a> {
    pub fn new(dry_run: bool, observer: &'a mut dyn Observer) -> Self {
        Self {
            totals: Totals {
                dry_run,
                ..Totals::default()
            },
            observer,
            other_case: 0,
            unknown_policy: 0,
            people: 0,
            barred: ByAccount::new(),
        }
    }

    pub fn finish(mut self) -> Totals {
        self.warn(0, self.closing_notes());
        for cause in self.barred.0.into_values() {
            *self.totals.cannot_sign_in.entry(cause).or_default() += 1;
        }
        self.totals
    }

    /// Returns the notes on the file as a whole.
    fn closing_notes(&self) -> Vec<String> {
        let (people, mut notes) = (self.people, Vec::new());
        for (name, count) in &self.totals.honoured_attributes {
            if *count >= FEWEST_TO_DOUBT && count * 2 > people {
                notes.push(format!(
                    "{name} restricts {count} of {people} people; if the old directory never enforced it, import with --ignore-marker {name}"
                ));
            }
        }
        if self.unknown_policy > 0 {
            notes.push(format!(
                "the file does not tell the password policy of {} of its people, so their passwords count whatever their age (pwdChangedTime)",
                self.unknown_policy
            ));
        }
        if self.other_case > 0 {
            notes.push(format!(
                "the file has the EAAHash of {} of the accounts here in another letter case; --restore-eaahash-case takes that, and so changes their NameID at legacy facilities",
                self.other_case
            ));
        }
        notes
    }

    pub fn skip(&mut self, line: u64, reason: impl Into<String>) {
        self.note(line, true, false, reason.into());
    }

    /// Reports an entry that is skipped because its directory does not let the person in.
    pub fn skip_as_told(&mut self, line: u64, reason: String) {
        self.note(line, true, true, reason);
    }

    pub fn honour(&mut self, line: u64, reason: String) {
        self.note(line, false, true, reason);
    }

    pub fn warn(&mut self, line: u64, mut reasons: Vec<String>) {
        reasons.dedup();
        for reason in reasons {
            self.note(line, false, false, reason);
        }
    }

    fn note(&mut self, line: u64, skipped: bool, honoured: bool, reason: String) {
        self.totals.skipped += u64::from(skipped);
        self.observer.note(Note {
            line,
            skipped,
            honoured,
            reason,
        });
    }

    pub fn count_change(&mut self, is_changed: bool) {
        if is_changed {
            self.totals.changed += 1;
        } else {
            self.totals.unchanged += 1;
        }
    }

    /// Counts a person as unable to sign in, under the weightiest cause so far.
    pub fn bar(&mut self, id: &AccountId, cause: Cause) {
        let known = self.barred.get(id).unwrap_or(cause);
        self.barred.set(id, Some(known.min(cause)));
    }

    /// No longer counts a person who lacked only a password.
    pub fn has_password(&mut self, id: &AccountId) {
        let lock = self.barred.get(id).filter(|cause| cause.disables());
        self.barred.set(id, lock);
    }

    pub fn drop_attribute(&mut self, name: &str) {
        count(&mut self.totals.dropped_attributes, name);
    }

    /// Counts a record about a person, and the attributes that restrict them.
    pub fn count_markers(&mut self, restrictions: &Restrictions) {
        self.people += 1;
        for marker in restrictions
            .markers
            .iter()
            .filter_map(|it| Marker::named(it))
        {
            count(
                &mut self.totals.honoured_attributes,
                &marker.name.to_ascii_lowercase(),
            );
        }
    }

    pub fn keep_attribute(&mut self, name: &str) {
        count(&mut self.totals.kept_attributes, name);
    }
}

fn count(counts: &mut BTreeMap<String, u64>, name: &str) {
    if counts.len() < MAX_COUNTED_NAMES || counts.contains_key(name) {
        *counts.entry(name.to_owned()).or_default() += 1;
    }
}
