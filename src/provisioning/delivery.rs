//! What user pushes and Dataverse groups share as tasks of the queue.
//!
//! A delivery names only what it is about. Each attempt reads how things are now, so repeating one
//! does no harm.

use crate::base::{clock::Span, failure::Result};

/// How long a delivery is retried. The sweep queues it again if it is still needed.
pub const RETRY_FOR: Span = Span::days(30);

/// Returns the wait after an attempt: from 4 seconds to 17 minutes.
pub fn backoff(attempt: u32) -> Span {
    Span::seconds(2 << attempt.min(9))
}

/// Logs a failure to queue a delivery. The change itself is made, and must not seem undone.
pub fn leave_to_sweep(queued: Result<()>) {
    if let Err(failure) = queued {
        let cause = failure.to_string();
        tracing::warn!(cause, "a delivery is left to the next sweep");
    }
}
