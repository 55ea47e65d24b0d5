//! The user portal: proposals, coaching and the list of referees.

pub mod coaching;
mod input;
pub mod personal;
pub mod proposals;
pub mod referees;

use std::sync::Arc;

use crate::{
    accounts::Accounts,
    parties::Parties,
    services::{core::Core, outbox::Outbox},
};

/// The portal's state: the features that it calls. It keeps nothing in memory.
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
