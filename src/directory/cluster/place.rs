//! A node's place in its cluster, and the files in which it keeps that.
//!
//! The list of members that counts is in the directory. Each node keeps a copy on disk, because
//! slapd needs it in order to start.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::{Member, Membership};
use crate::base::{config::Config, os::files};

/// The folder `cluster` in the state folder.
#[derive(Clone)]
pub struct NodeFiles {
    pub folder: PathBuf,
}

/// This node's view: the members, and which of them it is.
#[derive(Clone)]
pub struct Place {
    pub membership: Membership,
    /// `None` once this node has been removed.
    pub own: Option<Member>,
}

impl NodeFiles {
    pub fn new(config: &Config) -> Self {
        Self {
            folder: config.state_dir.join("cluster"),
        }
    }

    pub fn certificate(&self) -> PathBuf {
        self.folder.join("node.crt")
    }

    pub fn key(&self) -> PathBuf {
        self.folder.join("node.key")
    }

    fn members(&self) -> PathBuf {
        self.folder.join("members.json")
    }

    /// `None` if this node is in no cluster.
    pub fn place(&self) -> Result<Option<Place>> {
        let path = self.members();
        if !path.try_exists()? {
            return Ok(None);
        }
        let membership: Membership = serde_json::from_str(&files::read_text(&path)?)
            .with_context(|| format!("{} is damaged", path.display()))?;
        ensure!(
            !membership.is_of_newer_format(),
            "{} was written by a newer release",
            path.display()
        );
        self.place_in(membership).map(Some)
    }

    pub fn place_in(&self, membership: Membership) -> Result<Place> {
        let own = membership
            .with_certificate(&files::read_text(&self.certificate())?)
            .cloned();
        Ok(Place { membership, own })
    }

    pub fn keep(&self, membership: &Membership) -> Result<()> {
        files::write(
            &self.members(),
            serde_json::to_vec_pretty(membership)?,
            files::PUBLIC,
        )
    }
}

impl Place {
    /// The other members. A node that has been removed has none.
    pub fn peers(&self) -> impl Iterator<Item = &Member> {
        let own = self.own.as_ref().map(|own| own.server_id);
        self.membership
            .members
            .iter()
            .filter(move |member| own.is_some_and(|own| own != member.server_id))
    }
}
