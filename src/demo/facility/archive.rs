//! The proposals that the user office has received. A file stands in for its database.

use std::{path::PathBuf, sync::Mutex};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::users::User;
use crate::{
    base::{clock::Time, os::files, sync::lock},
    portal::proposals::Proposal,
};

const FORMAT: u32 = 1;

#[derive(Clone, Serialize, Deserialize)]
pub struct Submitted {
    pub id: String,
    pub at: Time,
    pub general: Proposal,
    pub instrument: String,
    pub shifts: u16,
    /// The proposer's local username. The co-proposers are named in the same way.
    pub proposer: String,
    pub co_proposers: Vec<String>,
}

impl Submitted {
    pub fn is_by(&self, user: &User) -> bool {
        self.proposer == user.username || self.co_proposers.contains(&user.username)
    }
}

#[derive(Serialize, Deserialize)]
struct Saved {
    format: u32,
    proposals: Vec<Submitted>,
}

pub struct Archive {
    path: PathBuf,
    all: Mutex<Vec<Submitted>>,
}

impl Archive {
    pub fn open(path: PathBuf) -> Result<Self> {
        let mut proposals = Vec::new();
        if path.try_exists()? {
            let saved: Saved = serde_json::from_str(&files::read_text(&path)?)
                .with_context(|| format!("{} is damaged", path.display()))?;
            ensure!(saved.format <= FORMAT, "{} is too new", path.display());
            proposals = saved.proposals;
        }
        Ok(Self {
            path,
            all: Mutex::new(proposals),
        })
    }

    /// Returns the proposals that a user may read, and is the only way to a proposal. No role at
    /// the centre counts here.
    pub fn readable_by(&self, user: &User) -> Vec<Submitted> {
        let may_read = |proposal: &&Submitted| user.is_management || proposal.is_by(user);
        lock(&self.all).iter().filter(may_read).cloned().collect()
    }

    pub fn add(&self, new: Submitted) -> Result<()> {
        let mut all = lock(&self.all);
        let saved = Saved {
            format: FORMAT,
            proposals: [all.as_slice(), &[new]].concat(),
        };
        files::write(&self.path, serde_json::to_vec(&saved)?, files::OWNER_ONLY)?;
        *all = saved.proposals;
        Ok(())
    }
}
