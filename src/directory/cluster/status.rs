//! Each node's reachability, replication lag and clock, measured now.

use std::time::{Duration, Instant};

use futures_util::future::join_all;
use serde::Serialize;

use super::{Cluster, Position, Provider, lock};
use crate::base::{clock, failure::Result};

const WAIT_FOR_LAG: Duration = Duration::from_secs(1);

#[derive(Serialize)]
pub struct NodeStatus {
    pub address: String,
    pub is_local: bool,
    pub is_joining: bool,
    /// Changes go to this node, as far as we can see.
    pub is_preferred: bool,
    pub is_reachable: bool,
    pub is_current: bool,
    /// How long the node took to get all that the others had; if it is not current, a lower bound.
    pub lag_ms: Option<i64>,
    /// How far its clock is ahead of ours.
    pub clock_offset_ms: Option<i64>,
    pub problem: Option<String>,
}

impl Cluster {
    /// Also says whether a majority is reachable.
    pub async fn status(&self) -> (Vec<NodeStatus>, bool) {
        let positions = join_all(self.providers.iter().map(Provider::position)).await;
        let target = Position::joined(positions.iter().flatten());
        let nodes = self
            .providers
            .iter()
            .zip(positions)
            .map(|(provider, position)| measure(provider, position, &target));
        let mut nodes = join_all(nodes).await;
        let reachable = self
            .providers
            .iter()
            .zip(&nodes)
            .filter(|(_, node)| node.is_reachable);
        let has_majority = self.is_majority(reachable.map(|(provider, _)| provider));
        if let Some(first) = nodes
            .iter_mut()
            .find(|node| node.is_current && !node.is_joining)
        {
            first.is_preferred = has_majority;
        }
        (nodes, has_majority)
    }
}

async fn measure(provider: &Provider, position: Result<Position>, target: &Position) -> NodeStatus {
    let mut status = NodeStatus {
        address: provider.member.card.address.to_string(),
        is_local: provider.is_local,
        is_joining: !provider.member.votes,
        is_preferred: false,
        is_reachable: position.is_ok(),
        is_current: false,
        lag_ms: None,
        clock_offset_ms: None,
        problem: position.as_ref().err().map(ToString::to_string),
    };
    let Ok(position) = position else {
        return status;
    };
    let start = clock::now();
    status.is_current = position.covers(target)
        || provider
            .reaches(target, Instant::now() + WAIT_FOR_LAG)
            .await;
    let since = position.lacks_since(target).map(|since| {
        if status.is_current {
            start
        } else {
            since.min(start)
        }
    });
    status.lag_ms = Some(since.map_or(0, |since| (clock::now() - since).num_milliseconds()));

    let before = clock::now();
    let theirs = provider.ask(lock::time_at(provider)).await.ok().flatten();
    status.clock_offset_ms = theirs.map(|theirs| (theirs - before).num_milliseconds());
    status
}
