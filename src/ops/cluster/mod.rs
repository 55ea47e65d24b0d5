//! Running several nodes as one service.
//!
//! The `charter`, one record in the directory, holds the members and the keys. `members` and `join`
//! are the two sides of adding a node, and `shared` changes the charter and follows its changes.
//! How reads and writes find their way among the nodes is in `directory::cluster`.

mod charter;
mod identity;
mod invitation;
mod join;
mod members;
mod salt;
mod shared;

use serde::Serialize;

pub use self::{
    invitation::{Invitation, JoinRequest, Welcome},
    join::{fetch_state, join, settings_for},
    members::{admit, enrol_local, found, invite, remove},
    salt::{check_salt, share_salt},
    shared::{change_keys, follow},
};
use crate::{
    base::failure::{Failure, Result},
    directory::{Directory, cluster::NodeStatus},
};

pub const JOIN_PATH: &str = "/cluster/join";

#[derive(Serialize)]
pub struct Status {
    /// The status of each node. It is empty if this node is in no cluster.
    pub nodes: Vec<NodeStatus>,
    pub accepts_changes: bool,
}

/// Mends the entries that replication has left different between the nodes.
pub async fn repair(directory: &Directory) -> Result<()> {
    if let Some(cluster) = directory.cluster()
        && let entries @ 1.. = cluster.repair().await?
    {
        tracing::warn!(
            entries,
            "mended entries that replication had left different"
        );
    }
    Ok(())
}

pub async fn status(directory: &Directory) -> Result<Status> {
    let (nodes, accepts_changes) = match directory.cluster() {
        Some(cluster) if cluster.place.own.is_none() => {
            return Err(Failure::invalid(
                "This node has been removed from its cluster.",
            ));
        }
        Some(cluster) => cluster.status().await,
        None => (Vec::new(), true),
    };
    Ok(Status {
        nodes,
        accepts_changes,
    })
}
