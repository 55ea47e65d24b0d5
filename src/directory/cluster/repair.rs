//! Finding and mending entries on which the providers differ for good.
//!
//! When two nodes are behind at once, syncrepl can move one's position past a change that it never
//! applied. So the providers are compared after each return of one, and now and then. A majority
//! holds every acknowledged write, so the majority decides whether an entry exists.
//!
//! Gaps are filled before anything else is written. A peer that connects to a provider with newer
//! changes takes every entry that is missing there for deleted, and so would spread the gap.

use std::{
    collections::BTreeMap,
    hash::{DefaultHasher, Hash, Hasher},
    time::{Duration, Instant},
};

use futures_util::future::{join_all, try_join_all};

use super::{Cluster, GRACE, Health, Position, Provider, lock::Lock};
use crate::{
    base::{config::OWN_BASE_DN, failure::Result, sync::lock},
    directory::entry::{Entry, REVISION},
};

const AT_LEAST_EVERY: Duration = Duration::from_secs(3600);

/// Entries are compared by the bucket first, so that memory does not grow with the directory.
const BUCKETS: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Mended,
    Untouched,
    Undecided,
}

/// An entry that is not the same everywhere, perhaps only because it is being written.
struct Suspect {
    dn: String,
    /// Positions in the list of providers.
    holders: Vec<usize>,
}

impl Cluster {
    /// Does nothing unless a comparison is due. Gives the number of entries that were mended.
    pub async fn repair(&self) -> Result<usize> {
        let providers = self.reachable().await;
        let is_due =
            lock(&self.compared).is_none_or(|compared| compared.elapsed() > AT_LEAST_EVERY);
        let all_are_current = providers
            .iter()
            .all(|provider| provider.health() == Health::Current);
        if !is_due
            || !all_are_current
            || providers.len() < 2
            || !self.is_majority(providers.iter().copied())
        {
            return Ok(0);
        }
        *lock(&self.compared) = Some(Instant::now());
        self.mend_all(&providers)
            .await
            .inspect_err(|_| self.compare_soon())
    }

    pub(super) fn compare_soon(&self) {
        *lock(&self.compared) = None;
    }

    async fn mend_all(&self, providers: &[&Provider]) -> Result<usize> {
        let is_gap = |Suspect { holders, .. }: &Suspect| {
            holders.len() < providers.len()
                && self.is_majority(holders.iter().map(|&holder| providers[holder]))
        };
        let (gaps, others): (Vec<_>, Vec<_>) =
            suspects(providers).await?.into_iter().partition(is_gap);
        let mut outcomes = self.mend_each(&gaps, providers).await?;
        let found_gaps = outcomes.iter().any(|&it| it != Outcome::Untouched);
        if !found_gaps {
            outcomes = self.mend_each(&others, providers).await?;
        }
        if found_gaps || outcomes.contains(&Outcome::Undecided) {
            self.compare_soon();
        }
        Ok(outcomes.iter().filter(|&&it| it == Outcome::Mended).count())
    }

    async fn mend_each(
        &self,
        suspects: &[Suspect],
        providers: &[&Provider],
    ) -> Result<Vec<Outcome>> {
        // Of equal copies the last is written to, which should be at a provider without gaps.
        let mut fullest_last = providers.iter().copied().enumerate().collect::<Vec<_>>();
        fullest_last.sort_by_cached_key(|(place, _)| {
            suspects
                .iter()
                .filter(|it| it.holders.contains(place))
                .count()
        });
        let fullest_last: Vec<_> = fullest_last.into_iter().map(|(_, it)| it).collect();
        let mut outcomes = Vec::new();
        for Suspect { dn, .. } in suspects {
            // Most were only being written, and waiting for their locks would hold back real repairs.
            if are_alike(&copies(dn, providers).await?) {
                outcomes.push(Outcome::Untouched);
                continue;
            }
            let lock = Lock::take(dn, providers).await;
            let outcome = if lock.holders.len() == providers.len() {
                self.mend(dn, &fullest_last).await
            } else {
                Ok(Outcome::Undecided)
            };
            lock.release().await;
            outcomes.push(outcome?);
        }
        Ok(outcomes)
    }

    async fn mend(&self, dn: &str, providers: &[&Provider]) -> Result<Outcome> {
        let seen = copies(dn, providers).await?;
        if are_alike(&seen) {
            return Ok(Outcome::Untouched);
        }
        // A difference counts only if it is still the same once all have heard all.
        let positions = try_join_all(providers.iter().map(|provider| provider.position())).await?;
        let (target, deadline) = (Position::joined(&positions), Instant::now() + GRACE);
        let reached = join_all(
            providers
                .iter()
                .map(|provider| provider.reaches(&target, deadline)),
        )
        .await;
        if reached.contains(&false)
            || !copies(dn, providers)
                .await?
                .iter()
                .map(revision)
                .eq(seen.iter().map(revision))
        {
            return Ok(Outcome::Undecided);
        }

        let (mut holders, mut lacking) = (Vec::new(), Vec::new());
        for (&provider, copy) in providers.iter().zip(&seen) {
            match copy {
                Some(copy) => holders.push((provider, copy)),
                None => lacking.push(provider),
            }
        }
        if self.is_majority(lacking) {
            for (provider, copy) in holders {
                provider.pool.delete(dn, Some(&copy.revision())).await?;
            }
            return Ok(Outcome::Mended);
        }
        let is_held = self.is_majority(holders.iter().map(|(provider, _)| *provider));
        match holders
            .into_iter()
            .max_by_key(|(_, copy)| copy.text(REVISION))
        {
            // Any write makes syncrepl send the whole entry again.
            Some((provider, latest)) if is_held => {
                let same = Entry::new(dn.to_owned())
                    .with("objectClass", latest.values("objectClass").to_vec());
                Ok(if provider.pool.replace(&same, &latest.revision()).await? {
                    Outcome::Mended
                } else {
                    Outcome::Undecided
                })
            }
            _ => Ok(Outcome::Untouched),
        }
    }
}

fn revision(copy: &Option<Entry>) -> Option<&str> {
    copy.as_ref()?.text(REVISION)
}

fn are_alike(copies: &[Option<Entry>]) -> bool {
    (copies.windows(2)).all(|pair| revision(&pair[0]) == revision(&pair[1]))
}

async fn copies(dn: &str, providers: &[&Provider]) -> Result<Vec<Option<Entry>>> {
    try_join_all(
        providers
            .iter()
            .map(|provider| provider.pool.read(dn, &["objectClass", REVISION])),
    )
    .await
}

async fn suspects(providers: &[&Provider]) -> Result<Vec<Suspect>> {
    let bucket = |dn: &str| digest(dn) as usize % BUCKETS;
    let mut sums = Vec::new();
    for provider in providers {
        let mut sum = vec![0; BUCKETS];
        list(provider, |dn, state| sum[bucket(&dn)] ^= state).await?;
        sums.push(sum);
    }
    if sums.windows(2).all(|pair| pair[0] == pair[1]) {
        return Ok(Vec::new());
    }
    let mut states: BTreeMap<String, Vec<(usize, u64)>> = BTreeMap::new();
    for (holder, provider) in providers.iter().enumerate() {
        let keep = |dn: String, state| {
            if sums
                .windows(2)
                .any(|pair| pair[0][bucket(&dn)] != pair[1][bucket(&dn)])
            {
                states.entry(dn).or_default().push((holder, state));
            }
        };
        list(provider, keep).await?;
    }
    states.retain(|_, states| {
        states.len() < providers.len() || states.windows(2).any(|pair| pair[0].1 != pair[1].1)
    });
    let suspects = states.into_iter().map(|(dn, states)| Suspect {
        dn,
        holders: states.into_iter().map(|(holder, _)| holder).collect(),
    });
    Ok(suspects.collect())
}

/// Calls `each` with the name of every entry below the base, and a digest of its state.
async fn list(provider: &Provider, mut each: impl FnMut(String, u64) + Send) -> Result<()> {
    let mut pass_on = |entry: Entry| {
        let state = digest((&entry.dn, entry.text(REVISION)));
        if entry.dn != OWN_BASE_DN {
            each(entry.dn, state);
        }
        Ok(())
    };
    provider
        .pool
        .each(OWN_BASE_DN, "(objectClass=*)", &[REVISION], &mut pass_on)
        .await
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
