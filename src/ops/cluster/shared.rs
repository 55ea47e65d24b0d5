//! Changing the charter, and following what other nodes have changed in it.

use std::time::Duration;

use anyhow::Context;

use super::{charter::Charter, identity};
use crate::{
    base::{
        crypto::keys::Keyring,
        failure::{Failure, Result},
    },
    directory::{
        Revision, Stored,
        cluster::{Membership, NodeFiles, Place},
        slapd::Slapd,
        write_attempts,
    },
    services::core::Core,
};

/// The wait before any restart, which lets a command that changed the members on another node
/// finish its writes.
const RESTART_DELAY: Duration = Duration::from_secs(3);
/// The gap between the restarts of two nodes' slapds, so that the others serve meanwhile.
const RESTART_GAP: Duration = Duration::from_secs(2);

pub(super) fn place(core: &Core) -> Result<Place> {
    let cluster = core
        .directory
        .cluster()
        .ok_or_else(|| Failure::invalid("This node is in no cluster."))?;
    Ok(cluster.place.clone())
}

/// Saves a new membership on this node, and makes the directory client use it.
pub(super) fn adopt_membership(core: &Core, membership: &Membership) -> Result<()> {
    let node = NodeFiles::new(&core.config);
    node.keep(membership)?;
    Ok(core
        .directory
        .take_place(node.place_in(membership.clone())?)?)
}

/// Changes the keys: of this server, or of all nodes if it is in a cluster.
pub async fn change_keys<T>(
    core: &Core,
    change: impl AsyncFnOnce(&mut Keyring) -> anyhow::Result<T>,
) -> Result<T> {
    if core.directory.cluster().is_none() {
        return Ok(core.keys.change(change).await?);
    }
    let mut draft = Draft::read(core).await?;
    let done = change(&mut draft.keys).await?;
    if draft.write(core).await? {
        Ok(done)
    } else {
        Err(changed_elsewhere())
    }
}

/// Applies `edit` to the current charter. If another change comes in between, it reads the charter
/// and applies `edit` again.
pub(super) async fn update_charter(
    core: &Core,
    edit: impl Fn(&mut Membership, &mut Keyring) -> Result<()>,
) -> Result<Membership> {
    for _ in write_attempts() {
        let mut draft = Draft::read(core).await?;
        edit(&mut draft.membership, &mut draft.keys)?;
        if draft.write(core).await? {
            return Ok(draft.membership);
        }
    }
    Err(changed_elsewhere())
}

fn changed_elsewhere() -> Failure {
    Failure::Conflict(
        "Another node has just changed the members or the keys. Please try again.".into(),
    )
}

/// A decrypted and authenticated charter, which can be edited and written back.
struct Draft {
    membership: Membership,
    keys: Keyring,
    revision: Revision,
}

impl Draft {
    async fn read(core: &Core) -> Result<Self> {
        core.directory.catch_up().await;
        Self::open(core, charter(core).await?)
    }

    fn open(
        core: &Core,
        Stored {
            value: charter,
            revision,
        }: Stored<Charter>,
    ) -> Result<Self> {
        let own = place(core)?
            .own
            .context("this node has been removed from its cluster")?;
        let keys = charter.keys(
            own.server_id,
            &identity::wrapping_key(&NodeFiles::new(&core.config))?,
        )?;
        let check = |keys: &Keyring| keys.identifier_secret.derive(["charter"]);
        if check(&keys) != check(&core.keys.current()) {
            return Err(anyhow::anyhow!("the cluster's record was not written by a member").into());
        }
        Ok(Self {
            membership: charter.membership()?,
            keys,
            revision,
        })
    }

    /// Stores the charter as its next generation. Returns false if another change came first.
    async fn write(&mut self, core: &Core) -> Result<bool> {
        self.membership.generation += 1;
        let charter = Charter::new(&self.membership, &self.keys)?;
        let is_written = core
            .directory
            .replace_record(&charter, &self.revision)
            .await?;
        if is_written {
            self.adopt(core).await?;
        }
        Ok(is_written)
    }

    /// Makes this node use the draft. The keys are saved first, because the saved membership says
    /// which generation this node has adopted.
    async fn adopt(&self, core: &Core) -> Result<()> {
        let replace = |keys: &mut Keyring| {
            keys.clone_from(&self.keys);
            std::future::ready(Ok(()))
        };
        core.keys.change(replace).await?;
        adopt_membership(core, &self.membership)
    }
}

async fn charter(core: &Core) -> Result<Stored<Charter>> {
    Ok(core
        .directory
        .record(Charter::ID)
        .await?
        .context("the cluster's record is missing")?)
}

/// Adopts changes to the charter, and restarts this node's slapd if they require it. A running
/// server does this as a background job.
pub async fn follow(core: &Core) -> Result<()> {
    let Some(saved) = NodeFiles::new(&core.config).place()? else {
        return Ok(());
    };
    // A command on this node may have changed the saved membership.
    if core
        .directory
        .cluster()
        .is_none_or(|cluster| cluster.place.membership != saved.membership)
    {
        core.directory.take_place(saved.clone())?;
    }
    let followed = follow_charter(core, &saved).await;
    let Place { membership, own } = place(core)?;
    let slapd = Slapd::new(&core.config);
    if slapd.is_outdated()? && slapd.is_running().await {
        // The nodes restart in the order of the members. One that has been removed goes last.
        let earlier = membership
            .members
            .iter()
            .take_while(|member| own.as_ref() != Some(member));
        let wait = earlier.map(|_| RESTART_GAP).sum::<Duration>() + RESTART_DELAY;
        tokio::time::sleep(wait).await;
        slapd.restart_if_outdated().await?;
    }
    followed
}

/// Adopts a newer charter, or else gives this node its vote once it has caught up.
async fn follow_charter(core: &Core, saved: &Place) -> Result<()> {
    let own = saved
        .own
        .as_ref()
        .context("this node has been removed from its cluster")?;
    let stored = charter(core).await?;
    let membership = stored.value.membership()?;
    if membership.generation > saved.membership.generation {
        return match membership.with_certificate(&own.card.certificate) {
            Some(_) => Draft::open(core, stored)?.adopt(core).await,
            None => adopt_membership(core, &membership),
        };
    }
    if !own.votes
        && core
            .directory
            .cluster()
            .is_some_and(|cluster| cluster.is_in_step())
    {
        let promote = |membership: &mut Membership, _: &mut Keyring| {
            membership
                .members
                .iter_mut()
                .for_each(|member| member.votes |= member.server_id == own.server_id);
            Ok(())
        };
        update_charter(core, promote).await?;
        tracing::info!("this node now counts toward the majority");
    }
    Ok(())
}
