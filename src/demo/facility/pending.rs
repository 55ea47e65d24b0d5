//! The proposals that have arrived from the module manager, and wait in memory for their local
//! part.

use std::{collections::VecDeque, sync::Mutex};

use super::users::User;
use crate::{
    base::{
        bytes,
        clock::{self, Span, Time},
        sync::lock,
    },
    portal::proposals::Proposal,
};

const LIFETIME: Span = Span::hours(2);
const MAX_PENDING: usize = 100;

#[derive(Default)]
pub struct PendingProposals(Mutex<VecDeque<PendingProposal>>);

struct PendingProposal {
    id: String,
    at: Time,
    general: Proposal,
    /// The username of the first person who signed in at the browser that brought it.
    proposer: Option<String>,
}

impl PendingProposals {
    /// Keeps a proposal's general part, and returns its new ID.
    pub fn add(&self, general: Proposal) -> String {
        let id = bytes::random_id();
        let mut all = lock(&self.0);
        all.push_front(PendingProposal {
            id: id.clone(),
            at: clock::now(),
            general,
            proposer: None,
        });
        all.truncate(MAX_PENDING);
        id
    }

    /// Makes the user its proposer. Returns `None` if it is unknown, or has a proposer already.
    pub fn claim(&self, user: &User, id: &str) -> Option<()> {
        let mut all = lock(&self.0);
        let pending = all
            .iter_mut()
            .find(|it| it.id == id && it.proposer.is_none())?;
        pending.proposer = Some(user.username.clone());
        Some(())
    }

    /// Returns the general part, if the user is its proposer and it has not expired.
    pub fn get(&self, user: &User, id: &str) -> Option<Proposal> {
        let mut all = lock(&self.0);
        all.retain(|it| clock::now() < it.at + LIFETIME);
        let is_wanted =
            |it: &&PendingProposal| it.id == id && it.proposer.as_ref() == Some(&user.username);
        all.iter().find(is_wanted).map(|it| it.general.clone())
    }

    pub fn remove(&self, id: &str) {
        lock(&self.0).retain(|it| it.id != id);
    }
}
