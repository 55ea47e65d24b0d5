//! Changing the charter, and following what other nodes have changed in it.

use std::time::Duration;

use anyhow::Context;

use super::{charter::Charter, identity};
use crate::{
    centre::Centre,
    directory::{
        Revision, Stored,
        cluster::{Membership, NodeFiles, Place},
        slapd::Slapd,
    },
    failure::{Failure, Result},
    keys::Keyring,
};

const ATTEMPTS: usize = 8;

/// For a command on another node, which changed the members, to finish its writes.
const BEFORE_RESTARTS: Duration = Duration::from_secs(3);
/// Between the restarts of two nodes' slapds, so that the others serve meanwhile.
const RESTART_GAP: Duration = Duration::from_secs(2);

pub(super) fn place(centre: &Centre) -> Result<Place> {
    let cluster = centre
        .directory
        .cluster()
        .ok_or_else(|| Failure::invalid("This node is in no cluster."))?;
    Ok(cluster.place.clone())
}

/// Keeps a new list of members, and works by it from now on.
pub(super) fn take_place(centre: &Centre, membership: &Membership) -> Result<()> {
    let node = NodeFiles::new(&centre.config);
    node.keep(membership)?;
    Ok(centre
        .directory
        .take_place(node.place_in(membership.clone())?)?)
}

/// Changes the keys: of this server, or of all nodes if it is in a cluster.
pub async fn change_keys<T>(
    centre: &Centre,
    change: impl AsyncFnOnce(&mut Keyring) -> anyhow::Result<T>,
) -> Result<T> {
    if centre.directory.cluster().is_none() {
        return Ok(centre.keys.change(change).await?);
    }
    let mut draft = Draft::read(centre).await?;
    let done = change(&mut draft.keys).await?;
    if draft.write(centre).await? {
        Ok(done)
    } else {
        Err(changed_elsewhere())
    }
}

/// Applies `edit` to the charter as it is now; again, if another change comes in between.
pub(super) async fn amend(
    centre: &Centre,
    edit: impl Fn(&mut Membership, &mut Keyring) -> Result<()>,
) -> Result<Membership> {
    for _ in 0..ATTEMPTS {
        let mut draft = Draft::read(centre).await?;
        edit(&mut draft.membership, &mut draft.keys)?;
        if draft.write(centre).await? {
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

struct Draft {
    membership: Membership,
    keys: Keyring,
    revision: Revision,
}

impl Draft {
    async fn read(centre: &Centre) -> Result<Self> {
        centre.directory.catch_up().await;
        Self::open(centre, charter(centre).await?)
    }

    fn open(
        centre: &Centre,
        Stored {
            value: charter,
            revision,
        }: Stored<Charter>,
    ) -> Result<Self> {
        let own = place(centre)?
            .own
            .context("this node has been removed from its cluster")?;
        let keys = charter.keys(
            own.server_id,
            &identity::wrapping_key(&NodeFiles::new(&centre.config))?,
        )?;
        let check = |keys: &Keyring| keys.identifier_secret.derive(["charter"]);
        if check(&keys) != check(&centre.keys.current()) {
            return Err(anyhow::anyhow!("the cluster's record was not written by a member").into());
        }
        Ok(Self {
            membership: charter.membership()?,
            keys,
            revision,
        })
    }

    async fn write(&mut self, centre: &Centre) -> Result<bool> {
        self.membership.generation += 1;
        let charter = Charter::new(&self.membership, &self.keys)?;
        let is_written = centre
            .directory
            .replace_record(&charter, &self.revision)
            .await?;
        if is_written {
            self.adopt(centre).await?;
        }
        Ok(is_written)
    }

    /// The keys go first: the list of members says which generation this node has taken up.
    async fn adopt(&self, centre: &Centre) -> Result<()> {
        let replace = |keys: &mut Keyring| {
            keys.clone_from(&self.keys);
            std::future::ready(Ok(()))
        };
        centre.keys.change(replace).await?;
        take_place(centre, &self.membership)
    }
}

async fn charter(centre: &Centre) -> Result<Stored<Charter>> {
    Ok(centre
        .directory
        .record(Charter::ID)
        .await?
        .context("the cluster's record is missing")?)
}

/// A running server's upkeep: takes up changes, and has its slapd take them up too.
pub async fn follow(centre: &Centre) -> Result<()> {
    let Some(kept) = NodeFiles::new(&centre.config).place()? else {
        return Ok(());
    };
    // A command on this node has changed it.
    if centre
        .directory
        .cluster()
        .is_none_or(|cluster| cluster.place.membership != kept.membership)
    {
        centre.directory.take_place(kept.clone())?;
    }
    let followed = follow_charter(centre, &kept).await;
    let Place { membership, own } = place(centre)?;
    let slapd = Slapd::new(&centre.config);
    if slapd.is_outdated()? && slapd.is_running().await {
        // A node that has been removed goes last.
        let turn = membership
            .members
            .iter()
            .take_while(|member| own.as_ref() != Some(member));
        let wait = turn.map(|_| RESTART_GAP).sum::<Duration>() + BEFORE_RESTARTS;
        tokio::time::sleep(wait).await;
        slapd.restart_if_outdated().await?;
    }
    followed
}

async fn follow_charter(centre: &Centre, kept: &Place) -> Result<()> {
    let own = kept
        .own
        .as_ref()
        .context("this node has been removed from its cluster")?;
    let stored = charter(centre).await?;
    let membership = stored.value.membership()?;
    if membership.generation > kept.membership.generation {
        return match membership.with_certificate(&own.card.certificate) {
            Some(_) => Draft::open(centre, stored)?.adopt(centre).await,
            None => take_place(centre, &membership),
        };
    }
    if !own.votes
        && centre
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
        amend(centre, promote).await?;
        tracing::info!("this node now counts toward the majority");
    }
    Ok(())
}
