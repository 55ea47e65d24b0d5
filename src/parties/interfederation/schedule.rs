//! When the server refreshes an aggregate.

use std::time::Duration;

use super::{Federation, Interfederation, refresh::Attempt};
use crate::{
    base::{
        clock::{Span, Time},
        failure::Result,
        os::children::Child,
        sync::lock,
    },
    parties::Parties,
};

/// The pause after a failure, and the shortest that a federation can ask for.
const RETRY_AFTER: Span = Span::minutes(5);
const REFRESH_TIMEOUT: Duration = Duration::from_secs(1800);

/// Runs a child for each aggregate that is due, one at a time. Call this on the main thread.
pub async fn refresh_due(parties: &Parties, now: Time) -> Result<()> {
    let (config, interfederation) = (&parties.core.config, &parties.registry.interfederation);
    for federation in Federation::all(config) {
        if !federation.is_aggregate() || !is_due(interfederation, federation, now) {
            continue;
        }
        lock(&interfederation.started).insert(federation.name.into(), now);
        let command = ["federation", "refresh", "--background", federation.name];
        let mut child = Child::spawn(&config.path, &command, None)?;
        if tokio::time::timeout(REFRESH_TIMEOUT, child.ended())
            .await
            .is_err()
        {
            child.stop().await;
        }
        if Attempt::last(federation).is_none_or(|attempt| attempt.at < now) {
            tracing::warn!(
                federation = federation.name,
                "a refresh ended with no result; it may have run out of memory"
            );
        }
    }
    Ok(())
}

fn is_due(interfederation: &Interfederation, federation: Federation, now: Time) -> bool {
    let longest = federation.settings.refresh.0;
    let shortest = RETRY_AFTER.min(longest);
    // A time in the future is from before the clock was put back.
    let is_within = |since: Time, interval: Span| (Span::zero()..interval).contains(&(now - since));
    if lock(&interfederation.started)
        .get(federation.name)
        .is_some_and(|at| is_within(*at, shortest))
    {
        return false;
    }
    let (Some(cached), Some(attempt)) = (
        interfederation.cached(federation),
        Attempt::last(federation),
    ) else {
        return true;
    };
    let origin = &cached.origin;
    let url = federation.settings.metadata_url.as_ref();
    if attempt.refused.is_some() || url.is_some_and(|url| url.as_str() != origin.url) {
        return true;
    }
    let cache_duration = origin
        .cache_seconds
        .and_then(Span::try_seconds)
        .unwrap_or(longest);
    let interval = cache_duration
        .min((origin.valid_until - attempt.at) / 2)
        .clamp(shortest, longest);
    !is_within(attempt.at, interval)
}
