//! What a damaged record does to the reading of many.

use std::{collections::BTreeSet, sync::Mutex};

use super::{
    Record,
    records::{self, DecodeError},
};
use crate::base::{failure::Result, sync::lock};

/// Once this many damaged records have been logged, no more are until the next start.
const MAX_LOGGED: usize = 1000;

/// What to do on meeting a record that cannot be read.
#[derive(Clone, Copy)]
pub enum OnDamage {
    /// Log it and go on, so that it hides no others. This is for lists that are shown, and for
    /// work that is done record by record.
    Skip,
    /// Fail, and name it. This is for a check, a deletion or anything else that counts on having
    /// seen every record.
    Fail,
}

impl OnDamage {
    /// Treats a record whose sealed part could not be opened as damaged.
    pub fn unsealed<R: Record, T, E>(self, record: &R, opened: Result<T, E>) -> Result<Option<T>> {
        match opened {
            Ok(content) => Ok(Some(content)),
            Err(_) => self
                .handle(&records::name(R::KIND, &record.id()))
                .map(|()| None),
        }
    }

    pub(super) fn handle(self, name: &str) -> Result<()> {
        match self {
            Self::Skip => log(name),
            Self::Fail => return Err(DecodeError::Damaged.naming(name)),
        }
        Ok(())
    }
}

/// Logs each record once, since the scheduler lists some kinds every second.
pub(super) fn log(name: &str) {
    static LOGGED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let mut logged = lock(&LOGGED);
    if logged.len() < MAX_LOGGED && logged.insert(name.to_owned()) {
        tracing::warn!(record = name, "a damaged record is left out");
    }
}
