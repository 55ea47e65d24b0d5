//! Opt-in groups, kept in step with explicit groups of Dataverse 6.
//!
//! An administrator adds a `target`, and a `group` for a dataset's DOI, and invites people. Once
//! one accepts their `membership`, the group's `provision` task finds or makes their Dataverse user
//! (`users`) through the `client`, and adds it. The records of all these are in `store`.

mod client;
mod doi;
pub mod group;
pub mod membership;
pub mod provision;
pub mod report;
mod store;
pub mod target;
mod users;

pub(super) use self::users::UserLocks;
use crate::base::failure::Failure;

/// Why a step could not be taken. The text holds no secret.
enum Problem {
    /// Trying again may help.
    Transient(String),
    /// The cause may be transient or permanent. Twice in a row, it counts as a conflict.
    Unclear(String),
    /// Someone has to decide or mend something.
    Conflict(String),
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        Self::Transient(failure.to_string())
    }
}
