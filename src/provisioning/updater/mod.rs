//! The attribute updater: a person's new details reach every facility that already knows them.
//!
//! The `form` supplies the `details`. `update` stores them as one sealed task and begins a `round`,
//! in which every facility is challenged, by the `handshake` or the `legacy` exchange. What a
//! facility answers about the person goes to their page and nowhere else: whether further rounds
//! follow is decided by `ping` alone, which asks about nobody.

pub mod agreement;
mod calls;
mod details;
pub mod form;
pub mod handshake;
mod legacy;
pub mod ping;
mod round;
mod update;

pub use self::{
    round::Round,
    update::{is_waiting, retry, send, withdraw},
};
use crate::base::{clock::Span, rate_limit::RateLimiter};

/// This process's limits on updates per account and on concurrent calls.
pub struct Limits {
    updates_by_account: RateLimiter,
    calls: calls::CallLimits,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            updates_by_account: RateLimiter::new(10, Span::minutes(10)),
            calls: calls::CallLimits::default(),
        }
    }
}
