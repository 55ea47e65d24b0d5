//! Damaged records. A listing leaves one out and logs it, so that it cannot hide all the others.

use std::{collections::BTreeSet, sync::Mutex};

use super::{Record, records};
use crate::base::sync::lock;

/// Once this many damaged records have been logged, no more are until the next start.
const MAX_LOGGED: usize = 1000;

/// Returns what was read from inside a record, such as a sealed part, or logs the record as
/// damaged.
pub fn unless_damaged<R: Record, T, E>(record: &R, content: Result<T, E>) -> Option<T> {
    content
        .inspect_err(|_| log(&records::name(R::KIND, &record.id())))
        .ok()
}

/// Logs each record once, since the scheduler lists some kinds every second. The cause stays out of
/// the log, because a parser's message can quote the content.
pub(super) fn log(name: &str) {
    static LOGGED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let mut logged = lock(&LOGGED);
    if logged.len() < MAX_LOGGED && logged.insert(name.to_owned()) {
        tracing::warn!(record = name, "a damaged record is left out");
    }
}
