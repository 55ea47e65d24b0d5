//! Sending people's details to systems that need them outside a sign-in.
//!
//! The `updater` passes a person's new details to the facilities. `user_push` feeds first-party
//! `services`, and `dataverse` provisions opt-in groups; `triggers` says when those two deliver.

pub mod dataverse;
mod delivery;
pub mod services;
pub mod triggers;
pub mod updater;
pub mod user_push;

use std::sync::{Arc, Mutex};

use crate::{
    accounts::Accounts,
    base::clock::Time,
    services::{core::Core, outbox::Outbox, queue},
};

/// The state of provisioning: this process's limits, and its calls in progress.
pub struct Provisioning {
    core: Arc<Core>,
    outbox: Arc<Outbox>,
    accounts: Arc<Accounts>,
    last_sweep: Mutex<Option<Time>>,
    dataverse_user_locks: dataverse::UserLocks,
    updater_limits: updater::Limits,
}

impl Provisioning {
    pub fn new(accounts: &Arc<Accounts>, outbox: &Arc<Outbox>) -> Self {
        Self {
            core: accounts.core.clone(),
            outbox: outbox.clone(),
            accounts: accounts.clone(),
            last_sweep: Mutex::default(),
            dataverse_user_locks: dataverse::UserLocks::default(),
            updater_limits: updater::Limits::default(),
        }
    }
}

impl queue::State for Provisioning {
    fn core(&self) -> &Core {
        &self.core
    }
}
