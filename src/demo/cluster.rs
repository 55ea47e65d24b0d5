//! Making a cluster of the demo's nodes.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use futures_util::future::try_join_all;

use super::node::Node;
use crate::{
    base::{clock, crypto::keys::KeyStore},
    directory::cluster::NodeFiles,
    ops::cluster,
    services::core::Core,
};

const CLUSTER_TIMEOUT: Duration = Duration::from_secs(60);

/// Starts the other nodes' slapds, after enrolling those that are new. `core` is the first node's.
pub async fn start_directories(core: &Core, first: &mut Node, others: &mut [Node]) -> Result<()> {
    let has_keys = |node: &&mut Node| KeyStore::path(&node.config).exists();
    let (mut members, mut newcomers): (Vec<_>, Vec<_>) = others.iter_mut().partition(has_keys);
    try_join_all(members.iter_mut().map(|node| node.start_directory())).await?;
    if newcomers.is_empty() {
        return Ok(());
    }
    if core.directory.cluster().is_none() {
        cluster::found(core, first.address()?, clock::now()).await?;
    }
    for node in &newcomers {
        if NodeFiles::new(&node.config).place()?.is_none() {
            cluster::enrol_local(core, &node.config, node.address()?, clock::now()).await?;
        }
    }
    first.restart_directory().await?;
    for node in &mut newcomers {
        cluster::fetch_state(&node.config).await?;
        node.start_directory().await?;
    }
    Ok(())
}

pub async fn wait_until_all_vote(nodes: &mut [Node]) -> Result<()> {
    let deadline = Instant::now() + CLUSTER_TIMEOUT;
    loop {
        let mut all_vote = true;
        for node in nodes.iter_mut() {
            node.supervise().await?;
            let members = NodeFiles::new(&node.config)
                .place()?
                .map(|place| place.membership.members);
            all_vote &= members.is_none_or(|members| members.iter().all(|member| member.votes));
        }
        if all_vote {
            return Ok(());
        }
        ensure!(
            Instant::now() < deadline,
            "the nodes did not become a cluster; see the slapd.log of each"
        );
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}
