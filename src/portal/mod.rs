//! The user portal: proposals, coaching and the list of referees.

pub mod coaching;
pub mod personal;
pub mod proposals;
pub mod referees;
mod typed;

use std::sync::Arc;

use crate::{
    accounts::Accounts,
    parties::Parties,
    services::{core::Core, outbox::Outbox},
};

/// What the portal works with. It keeps nothing in memory.
pub struct Portal {
    core: Arc<Core>,
    outbox: Arc<Outbox>,
    accounts: Arc<Accounts>,
    parties: Arc<Parties>,
}

impl Portal {
    pub fn new(accounts: &Arc<Accounts>, parties: &Arc<Parties>, outbox: &Arc<Outbox>) -> Self {
        Self {
            core: parties.core.clone(),
            outbox: outbox.clone(),
            accounts: accounts.clone(),
            parties: parties.clone(),
        }
    }
}
