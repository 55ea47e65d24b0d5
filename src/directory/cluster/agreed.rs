//! A write that a majority agrees to.
//!
//! 1. Lock the entry at a majority of the providers.
//! 2. Choose the first of them that holds all that the others do. Every acknowledged write is at a
//!    majority, so it holds every one of those.
//! 3. Write there, and let syncrepl carry the change.
//! 4. Acknowledge once a majority holds it, while the lock still stands.

use std::time::{Duration, Instant};

use futures_util::{StreamExt, future::join_all, stream::FuturesUnordered};

use super::{
    Cluster, GRACE, Health, Position, Provider,
    lock::{self, Lock},
    provider::until,
};
use crate::{
    base::{
        bytes,
        failure::{Failure, Result},
    },
    directory::{entry::REVISION, operations::Write, pool::outage},
};

/// From asking for the lock. The rest of its lifetime allows for clocks that differ.
const ACKNOWLEDGE_WITHIN: Duration = Duration::from_secs(8);
const SEND_WITHIN: Duration = Duration::from_secs(4);

/// Long enough to outlast the lock of a writer that has died.
const KEEP_TRYING: Duration = lock::LIFETIME.saturating_add(Duration::from_secs(2));

impl Cluster {
    pub(in crate::directory) async fn write(&self, write: &Write<'_>) -> Result<bool> {
        // A lone voter orders all writes by itself.
        if let [voter] = self
            .providers
            .iter()
            .filter(|provider| provider.member.votes)
            .collect::<Vec<_>>()[..]
        {
            let outcome = write.apply(&voter.pool).await?;
            self.spread(voter).await;
            return Ok(outcome);
        }
        let give_up = Instant::now() + KEEP_TRYING;
        let (mut is_repeat, mut has_looked_again) = (false, false);
        while Instant::now() < give_up {
            let mut voters = self.reachable().await;
            voters.retain(|provider| provider.member.votes);
            if !self.is_majority(voters.iter().copied()) {
                if !std::mem::replace(&mut has_looked_again, true) {
                    // One may just have come back. Those that hang are not waited for.
                    let _ = tokio::time::timeout(GRACE / 2, self.probe()).await;
                    continue;
                }
                return Err(if is_repeat {
                    unconfirmed()
                } else {
                    Failure::NoMajority
                });
            }
            let started = Instant::now();
            let lock = Lock::take(write.dn(), &voters).await;
            if let Some(provider) = self
                .choose(&lock)
                .await
                .filter(|_| started.elapsed() < SEND_WITHIN)
            {
                match write.apply(&provider.pool).await {
                    // A delete can do no harm twice, and one that slapd dies over may never replicate.
                    Err(Failure::Unavailable(_)) if write.is_delete() && !is_repeat => {
                        provider.set_health(Health::Down);
                        is_repeat = true;
                    }
                    // It may yet be applied, so the lock stands until it expires.
                    Err(failure @ Failure::Unavailable(_)) => return Err(failure),
                    outcome => {
                        let confirmed = self
                            .confirm(write, provider, &lock, started + ACKNOWLEDGE_WITHIN)
                            .await;
                        lock.release().await;
                        return confirmed.and(outcome);
                    }
                }
            }
            lock.release().await;
            let [jitter] = bytes::random();
            tokio::time::sleep(Duration::from_millis(5 + u64::from(jitter) / 8)).await;
        }
        Err(outage("the nodes could not agree on a change in time"))
    }

    async fn choose<'a>(&self, lock: &Lock<'a>) -> Option<&'a Provider> {
        if !self.is_majority(lock.holders.iter().copied()) {
            return None;
        }
        let asked = lock
            .holders
            .iter()
            .map(|&provider| async move { Some((provider, provider.position().await.ok()?)) });
        let mut answers: Vec<(&Provider, Position)> =
            join_all(asked).await.into_iter().flatten().collect();
        if !self.is_majority(answers.iter().map(|(provider, _)| *provider)) {
            return None;
        }
        let target = Position::joined(answers.iter().map(|(_, position)| position));
        let deadline = Instant::now() + GRACE;
        answers.sort_by_cached_key(|(provider, _)| provider.health());
        for (provider, position) in answers {
            if position.covers(&target) || provider.reaches(&target, deadline).await {
                return Some(provider);
            }
            self.pass_over(provider, &target);
        }
        None
    }

    /// Waits for a majority to hold the entry as `source` has it. That goes for a write that was
    /// declined too, since the caller acts on what declined it.
    async fn confirm(
        &self,
        write: &Write<'_>,
        source: &Provider,
        lock: &Lock<'_>,
        deadline: Instant,
    ) -> Result<()> {
        let (revision, position) =
            tokio::try_join!(revision_at(source, write.dn()), source.position())
                .map_err(|_| unconfirmed())?;
        let target = Position::joined([&position, &Position::of(revision.as_deref())]);

        let target = &target;
        let written = (write.dn(), revision.as_deref());
        let mut waiting = FuturesUnordered::new();
        for provider in &lock.holders {
            waiting.push(comes_to_hold(provider, target, written, deadline));
        }
        let mut holders = Vec::new();
        while !self.is_majority(holders.iter().copied()) {
            holders.extend(waiting.next().await.ok_or_else(unconfirmed)?);
        }
        if Instant::now() > deadline {
            return Err(unconfirmed());
        }
        // Left to run, so that no connection is dropped in the middle of a request.
        let finish = tokio::time::timeout(GRACE, async { while waiting.next().await.is_some() {} });
        let _ = tokio::join!(finish, self.settle(target));
        Ok(())
    }
}

async fn revision_at(provider: &Provider, dn: &str) -> Result<Option<String>> {
    let entry = provider.ask(provider.pool.read(dn, &[REVISION])).await?;
    Ok(entry.and_then(|entry| entry.text(REVISION).map(str::to_owned)))
}

/// Gives the provider once it has reached `target`, and has the entry at that revision or later, or
/// no longer has it if there is none.
async fn comes_to_hold<'a>(
    provider: &'a Provider,
    target: &Position,
    (dn, revision): (&str, Option<&str>),
    deadline: Instant,
) -> Option<&'a Provider> {
    let holds = || async {
        let theirs = revision_at(provider, dn).await?;
        let has_it = if revision.is_some() {
            theirs.as_deref() >= revision
        } else {
            theirs.is_none()
        };
        Ok(has_it && provider.position().await?.covers(target))
    };
    until(deadline, holds).await.then_some(provider)
}

fn unconfirmed() -> Failure {
    outage("a majority of the nodes did not confirm the change, which may still take effect")
}
