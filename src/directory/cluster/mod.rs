//! Working with the slapds of a cluster, which replicate by OpenLDAP's multi-provider syncrepl.
//!
//! Syncrepl is asynchronous, and of two writes to one entry it keeps the later one whole. So:
//!
//! - Reads go to the local slapd, or to another while that one is down or behind.
//! - A fact is a new entry under a name that no other node uses. It can be written anywhere.
//! - Any other write goes through `agreed`, which needs a majority.
//! - `repair` mends what syncrepl has skipped.

mod address;
mod agreed;
mod lock;
mod members;
mod peer;
mod place;
mod position;
mod provider;
mod repair;
mod status;

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use futures_util::future::join_all;

pub use self::{
    address::Address,
    lock::LOCKS_DN,
    members::{Card, Member, Membership, SUBJECT_PREFIX},
    place::{NodeFiles, Place},
    status::NodeStatus,
};
pub(super) use self::{
    position::Position,
    provider::{Health, Provider, position},
};
use super::{connect::Endpoint, pool::Pool};
use crate::base::sync::lock;

/// A provider that has not caught up after this long is not waited for, and not read from.
const GRACE: Duration = Duration::from_millis(750);

/// A command probes when it needs to know; a server does it all the time.
const PROBE_LASTS: Duration = Duration::from_secs(5);

pub struct Cluster {
    pub place: Place,
    /// In the order of preference. Empty if this node has been removed.
    providers: Vec<Provider>,
    /// What a provider must hold to count as current.
    expected: Mutex<Position>,
    probed: Mutex<Option<Instant>>,
    /// When the providers' entries were last compared, unless one has been away or behind since.
    compared: Mutex<Option<Instant>>,
}

impl Cluster {
    /// What is known of the members that stay carries over from `before`.
    pub(super) fn new(
        place: Place,
        files: &NodeFiles,
        local: &Arc<Pool>,
        before: Option<&Self>,
    ) -> anyhow::Result<Self> {
        let mut providers = Vec::new();
        for member in place
            .membership
            .members
            .iter()
            .filter(|_| place.own.is_some())
        {
            let is_local = place.own.as_ref() == Some(member);
            let known = before
                .into_iter()
                .flat_map(|before| &before.providers)
                .find(|known| known.member.card == member.card);
            let pool = match known {
                _ if is_local => local.clone(),
                Some(known) => known.pool.clone(),
                None => Arc::new(Pool::new(Endpoint::of_node(&member.card, files)?)),
            };
            providers.push(Provider::new(
                member.clone(),
                is_local,
                pool,
                known.map_or(Health::Current, Provider::health),
            ));
        }
        Ok(Self {
            place,
            providers,
            expected: Mutex::default(),
            probed: Mutex::default(),
            compared: Mutex::default(),
        })
    }

    /// The providers to read from, best first.
    pub(super) fn readers(&self) -> Vec<&Provider> {
        let mut readers: Vec<&Provider> = self.providers.iter().collect();
        readers.sort_by_cached_key(|provider| (provider.health(), !provider.is_local));
        // With several hanging, trying them all would keep a person waiting for long.
        readers.retain(|provider| provider.is_local || provider.health() != Health::Down);
        readers
    }

    /// Finds out which providers answer, and which hold all that any of them held at the last probe.
    pub async fn probe(&self) {
        let expected = lock(&self.expected).clone();
        let positions = join_all(self.providers.iter().map(|provider| async {
            let position = provider.position().await.ok()?;
            if provider.health() != Health::Current {
                self.compare_soon();
            }
            provider.set_health(if position.covers(&expected) {
                Health::Current
            } else {
                Health::Behind
            });
            Some(position)
        }));
        let joined = Position::joined(positions.await.iter().flatten());
        *lock(&self.expected) = joined;
        *lock(&self.probed) = Some(Instant::now());
    }

    /// Whether the local slapd has been seen to hold what the others do.
    pub fn is_in_step(&self) -> bool {
        let is_current =
            |provider: &Provider| provider.is_local && provider.health() == Health::Current;
        lock(&self.probed).is_some() && self.providers.iter().any(is_current)
    }

    async fn reachable(&self) -> Vec<&Provider> {
        if lock(&self.probed).is_none_or(|probed| probed.elapsed() > PROBE_LASTS) {
            self.probe().await;
        }
        self.providers
            .iter()
            .filter(|provider| provider.health() != Health::Down)
            .collect()
    }

    /// Makes later reads see all that any reachable provider holds now, if one provider holds it all.
    pub(super) async fn catch_up(&self) {
        let reachable = self.reachable().await;
        let positions = join_all(reachable.iter().map(|provider| provider.position())).await;
        let target = Position::joined(positions.iter().flatten());
        let deadline = Instant::now() + GRACE;
        for reader in self
            .readers()
            .into_iter()
            .filter(|reader| reader.health() == Health::Current)
        {
            if reader.reaches(&target, deadline).await {
                return;
            }
            self.pass_over(reader, &target);
        }
    }

    /// Waits a moment for the current providers to hold what `source` does.
    pub(super) async fn spread(&self, source: &Provider) {
        if let Ok(target) = source.position().await {
            self.settle(&target).await;
        }
    }

    async fn settle(&self, target: &Position) {
        let deadline = Instant::now() + GRACE;
        let current = self
            .providers
            .iter()
            .filter(|provider| provider.health() == Health::Current);
        join_all(current.map(|provider| async move {
            if !provider.reaches(target, deadline).await {
                self.pass_over(provider, target);
            }
        }))
        .await;
    }

    fn pass_over(&self, provider: &Provider, lacking: &Position) {
        provider.fall_behind();
        let mut expected = lock(&self.expected);
        *expected = Position::joined([&*expected, lacking]);
    }

    fn is_majority<'a>(&self, providers: impl IntoIterator<Item = &'a Provider>) -> bool {
        let ids: Vec<u16> = providers
            .into_iter()
            .map(|provider| provider.member.server_id)
            .collect();
        self.place
            .membership
            .is_majority(|member| ids.contains(&member.server_id))
    }
}
