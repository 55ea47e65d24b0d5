//! Slowing down the guessing of codes.
//!
//! Only someone with the password, a session or a reset link gets this far. Each has its own
//! allowance for each kind of code, so whoever has stolen one cannot use up the owner's other ways in.

use std::sync::Arc;

use minijinja::context;

use super::FirstStep;
use crate::{
    accounts::{notice::tell, password},
    centre::Centre,
    clock::{Span, Time},
    directory::Account,
    failure::{Failure, Result},
    limiter::Limiter,
};

pub struct Limits {
    by_minute: Limiter,
    /// Six digits would not outlast a guess a minute.
    by_hour: Limiter,
    warnings: Limiter,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            by_minute: Limiter::new(5, Span::minutes(1)),
            by_hour: Limiter::new(15, Span::hours(2)),
            warnings: Limiter::new(1, Span::days(1)),
        }
    }
}

/// Counts before `guess` runs, so that guesses sent at once get no further than others.
pub(super) async fn judge(
    centre: &Arc<Centre>,
    account: &Account,
    after: FirstStep,
    kind: &str,
    now: Time,
    guess: impl Future<Output = Result<()>>,
) -> Result<()> {
    let limits = &centre.factor_limits;
    // A new password shuts the guesser out, so it brings a new allowance.
    let key = (&account.id, after, password::stamp(account, kind));
    let admitted = limits.by_minute.take(&key, now).and_then(|()| {
        (limits.by_hour.take(&key, now)).inspect_err(|_| limits.by_minute.refund(&key))
    });
    if admitted.is_err() && limits.warnings.take(&account.id, now).is_ok() {
        tell(centre, account, "factor_guessed", context! {}, now).await;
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
