//! Slowing down the guessing of codes.
//!
//! Only someone with the password, a session or a reset link gets this far. Each has its own
//! allowance for each kind of code, so whoever has stolen one cannot use up the owner's other ways
//! in.

use minijinja::context;

use super::FirstStep;
use crate::{
    accounts::{notice::notify, password},
    authn::Authn,
    base::{
        clock::{Span, Time},
        failure::{Failure, Result},
        rate_limit::RateLimiter,
    },
    directory::Account,
};

/// The rate limits on guessing codes.
pub struct Limits {
    by_minute: RateLimiter,
    /// A longer-term limit, because six digits would not withstand a guess a minute.
    by_hour: RateLimiter,
    /// Limits the mails that warn the owner of guessing.
    warnings: RateLimiter,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            by_minute: RateLimiter::new(5, Span::minutes(1)),
            by_hour: RateLimiter::new(15, Span::hours(2)),
            warnings: RateLimiter::new(1, Span::days(1)),
        }
    }
}

/// Runs `guess` within the limits. It is counted before it runs, so that guesses sent at once get
/// no further than guesses sent one by one.
pub(super) async fn limit(
    authn: &Authn,
    account: &Account,
    after: FirstStep,
    kind: &str,
    now: Time,
    guess: impl Future<Output = Result<()>>,
) -> Result<()> {
    let limits = &authn.factor_limits;
    // A new password shuts the guesser out, so it brings a new allowance.
    let key = (&account.id, after, password::stamp(account, kind));
    let admitted = limits.by_minute.take(&key, now).and_then(|()| {
        limits
            .by_hour
            .take(&key, now)
            .inspect_err(|_| limits.by_minute.refund(&key))
    });
    if admitted.is_err() && limits.warnings.take(&account.id, now).is_ok() {
        notify(&authn.outbox, account, "factor_guessed", context! {}, now).await;
    }
    admitted?;
    let outcome = guess.await;
    if let Err(Failure::Fields(_)) = outcome {
        tracing::info!(account = account.id.as_str(), "wrong second factor");
    } else {
        limits.by_minute.refund(&key);
        limits.by_hour.refund(&key);
    }
    outcome
}
