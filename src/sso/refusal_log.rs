//! Logging the refusals that relying parties are sent, without telling who was refused.
//!
//! The log has the time of each login. A line that named a facility a moment before or after would
//! link the two, so such refusals are counted in memory and logged when the hour is over.

use std::{collections::BTreeMap, sync::Mutex};

use crate::base::{clock::Time, sync::lock};

/// When a refusal may be logged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Timing {
    /// At once, because the request itself is at fault and no login comes of it.
    Now,
    /// The facility's first since the server started at once, for whoever is setting it up, and all
    /// others hourly. No login comes before such a refusal, but one often follows.
    FirstNow,
    /// When the hour is over, because it follows a person's login.
    Hourly,
}

/// What a line says, beside the facility.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Explanation {
    pub status: &'static str,
    pub cause: &'static str,
    pub fix: &'static str,
}

#[derive(Default)]
pub struct RefusalLog(Mutex<Tally>);

#[derive(Default)]
struct Tally {
    hour: i64,
    /// The number of refusals that have not been logged yet, by facility and explanation.
    counts: BTreeMap<(String, Explanation), u64>,
}

impl RefusalLog {
    pub(super) fn note(&self, facility: &str, explanation: Explanation, timing: Timing) {
        if timing == Timing::Now {
            return log(facility, explanation, None);
        }
        let mut tally = lock(&self.0);
        let key = (facility.to_owned(), explanation);
        let is_logged_now = timing == Timing::FirstNow && !tally.counts.contains_key(&key);
        *tally.counts.entry(key).or_default() += u64::from(!is_logged_now);
        if is_logged_now {
            log(facility, explanation, None);
        }
    }

    /// Logs the counts of an hour that is over. A background job calls this, so that no line
    /// carries the ID of a request.
    pub fn flush_if_due(&self, now: Time) {
        let hour = now.timestamp() / 3600;
        let mut tally = lock(&self.0);
        if hour != tally.hour {
            tally.hour = hour;
            tally.flush();
        }
    }

    /// Logs all counts, as the server stops.
    pub fn flush(&self) {
        lock(&self.0).flush();
    }
}

impl Tally {
    fn flush(&mut self) {
        for ((facility, explanation), count) in &mut self.counts {
            if *count > 0 {
                log(facility, *explanation, Some(std::mem::take(count)));
            }
        }
    }
}

fn log(facility: &str, Explanation { status, cause, fix }: Explanation, count: Option<u64>) {
    match count {
        None => tracing::info!(facility, status, cause, fix, "sign-in refused"),
        Some(count) => tracing::info!(
            facility,
            status,
            count,
            cause,
            fix,
            "sign-ins refused in the last hour"
        ),
    }
}
