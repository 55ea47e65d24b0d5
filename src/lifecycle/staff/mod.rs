//! What staff do with accounts.
//!
//! A user officer takes a `code` from a person, which opens their account at the `desk`. An
//! administrator works through `admin`. `details` is an account as staff see it. An action enters
//! the audit trail before it is carried out, so that none goes unrecorded.

pub mod admin;
pub mod code;
pub mod desk;
mod details;

pub use self::details::Details;
use crate::base::{clock::Span, rate_limit::RateLimiter};

/// The rate limits of staff actions.
pub struct Limits {
    wrong_codes_by_officer: RateLimiter,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            wrong_codes_by_officer: RateLimiter::new(10, Span::minutes(1)),
        }
    }
}
