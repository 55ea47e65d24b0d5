//! The bounds on retrying a conditional write that has lost a race.

use std::time::{Duration, Instant};

use crate::base::failure::Failure;

/// The most attempts at one write. Each race has a winner, so this many writers can all succeed.
const WRITE_ATTEMPTS: usize = 50;
/// Retries stop this long after the first lost race. A replica that has diverged loses every race,
/// and slowly, until the cluster repairs it.
const RETRY_FOR: Duration = Duration::from_secs(10);

/// Yields once for each attempt at a conditional write. Every retry loop takes its bound from here.
pub fn write_attempts() -> impl Iterator<Item = usize> {
    let mut first_loss = None;
    (0..WRITE_ATTEMPTS).take_while(move |&losses| {
        losses == 0 || first_loss.get_or_insert_with(Instant::now).elapsed() < RETRY_FOR
    })
}

/// Returns the failure of a write that has lost all its [`write_attempts`].
pub fn contended() -> Failure {
    Failure::Conflict("This is being changed elsewhere. Please try again.".into())
}
