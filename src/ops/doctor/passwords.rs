//! Checks for active accounts whose password is a marker, carries a lock, or cannot be checked.
//!
//! Version 1's import hashed a marker such as `*` like any password. Only hashing each marker with
//! each account's salt finds those, so a plain run stops early and says how far it got.

use std::{
    collections::{BTreeMap, BTreeSet},
    num::NonZero,
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::Instant,
};

use super::{Report, Status};
use crate::{
    accounts::password::{
        COMMON_MARKERS, Shape, Unusable,
        audit::{self, Suspect},
    },
    base::{cpu_pool::Scratch, failure::Result, sync::lock, text},
    directory::{self, Account, Directory},
};

const CHECK: &str = "passwords";
/// The hashes that a quick search computes, which take some seconds.
const QUICK_TRIES: usize = 400;
/// The niceness of a long search.
const BELOW_SIGN_INS: i32 = 10;
const QUICK_NAMES: usize = 50;
const OPEN_TO_ANYONE: &str = "Anyone who types the marker can bind as such an account over LDAP, or sign in at a node of version 1.";

/// How far the search for markers goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Search {
    /// It covers the accounts that an import has touched, for a few seconds.
    Quick,
    /// It covers every account, however long that takes.
    Full,
}

/// The usernames of active accounts, by what is wrong with their password.
#[derive(Default)]
struct Faults {
    markers: BTreeSet<String>,
    locks: BTreeSet<String>,
    uncheckable: BTreeSet<String>,
    suspects: Vec<(String, Suspect)>,
}

impl Faults {
    fn add(&mut self, account: &Account, search: Search) {
        let (name, values) = (&account.username, &account.password_hashes);
        if audit::has_bare_marker(values) {
            self.markers.insert(name.clone());
        }
        if audit::is_locked(values) {
            self.locks.insert(name.clone());
        } else if audit::unusable(values)
            .is_some_and(|why| ![Unusable::Missing, Unusable::Marker].contains(&why))
        {
            self.uncheckable.insert(name.clone());
        }
        if audit::is_imported(account) || search == Search::Full {
            let suspects = Suspect::among(values);
            self.suspects
                .extend(suspects.map(|suspect| (name.clone(), suspect)));
        }
    }

    /// Tries the commonest marker on every suspect, then the next one, on all cores. It stops after
    /// `tries`.
    fn try_markers(&mut self, tries: usize) {
        let (suspects, next) = (&self.suspects, AtomicUsize::new(0));
        let found = Mutex::new(BTreeMap::new());
        let work = || {
            // On Linux this affects the calling thread alone.
            let _ = rustix::process::nice(if tries > QUICK_TRIES {
                BELOW_SIGN_INS
            } else {
                0
            });
            let scratch = &mut Scratch::default();
            loop {
                let number = next.fetch_add(1, Ordering::Relaxed);
                if number >= tries {
                    break;
                }
                let (name, suspect) = &suspects[number % suspects.len()];
                let marker = COMMON_MARKERS[number / suspects.len()];
                let is_found = lock(&found).contains_key(name);
                if !is_found && suspect.is_hash_of(scratch, marker) {
                    lock(&found).insert(name.clone(), marker);
                }
            }
        };
        thread::scope(|scope| {
            for _ in 0..thread::available_parallelism().map_or(1, NonZero::get) {
                scope.spawn(work);
            }
        });
        for (name, marker) in lock(&found).iter() {
            let is_lock = Shape::of(marker) == Shape::Lock;
            let list = if is_lock {
                &mut self.locks
            } else {
                &mut self.markers
            };
            list.insert(name.clone());
        }
    }
}

pub async fn check(directory: &Directory, search: Search, report: &mut Report) {
    let mut faults = Faults::default();
    let collect = |account: Account| -> Result<()> {
        if account.status == directory::Status::Active {
            faults.add(&account, search);
        }
        Ok(())
    };
    if let Err(failure) = directory.each_account(collect).await {
        let (found, fix) = (
            format!("the accounts cannot be read: {failure}"),
            "Mend the directory first.",
        );
        return report.add(Status::Unknown, CHECK, found, OPEN_TO_ANYONE, fix);
    }
    let all = faults.suspects.len() * COMMON_MARKERS.len();
    let tries = match search {
        Search::Quick => all.min(QUICK_TRIES),
        Search::Full => all,
    };
    let start = Instant::now();
    faults.try_markers(tries);
    let taken = start.elapsed();

    if let Some(names) = list(&faults.markers, search) {
        report.failure(
            CHECK,
            format!("active accounts have a marker such as * as their password: {names}"),
            OPEN_TO_ANYONE,
            "Run `umbrella-idp account disable NAME` for each, or remove the password as \"Passwords from version 1\" in docs/operators/directory.md shows.",
        );
    }
    if let Some(names) = list(&faults.locks, search) {
        report.failure(
            CHECK,
            format!("active accounts have a lock mark in their password: {names}"),
            "They were locked in the old directory, yet a reset by mail lets them in.",
            "Run `umbrella-idp account disable NAME` for each. One that should stay active needs a new password.",
        );
    }
    if let Some(names) = list(&faults.uncheckable, search) {
        report.warning(
            CHECK,
            format!("active accounts have a password that is malformed, too costly to check or kept by another server: {names}"),
            "These people cannot sign in with their password.",
            "Ask them to reset it at /recover.",
        );
    }
    if tries < all {
        let minutes = taken.as_secs_f64() * all as f64 / tries as f64 / 60.0;
        report.add(
            Status::Unknown,
            CHECK,
            format!("{} hashes from version 1 may be of a marker, and this run made only {tries} of the {all} tries that would show it", faults.suspects.len()),
            OPEN_TO_ANYONE,
            format!("If `umbrella-idp doctor --all-passwords` has found nothing since the upgrade, ignore this: a plain run does not know of it. Otherwise run that. It takes about {} min, and more if many people registered under version 1.", minutes.ceil()),
        );
    }
    report.otherwise_ok(
        CHECK,
        "no marker or lock mark was found among active accounts",
    );
}

fn list(names: &BTreeSet<String>, search: Search) -> Option<String> {
    let limit = if search == Search::Full {
        names.len()
    } else {
        QUICK_NAMES
    };
    let mut shown: Vec<String> = names
        .iter()
        .take(limit)
        .map(|name| text::printable(name))
        .collect();
    if names.len() > limit {
        shown.push(format!(
            "and {} more, which --all-passwords lists",
            names.len() - limit
        ));
    }
    (!shown.is_empty()).then(|| shown.join(", "))
}
