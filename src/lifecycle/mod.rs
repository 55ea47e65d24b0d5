//! An account's life: registration, self-service, staff actions, import, merging, export and
//! deletion.
//!
//! These touch many features, so they stand above all of them.

pub mod deletion;
pub mod export;
pub mod factors;
pub mod first_admin;
pub mod merge;
pub mod registration;
pub mod self_service;
pub mod staff;
pub mod transfer;

use std::sync::Arc;

use crate::{
    accounts::Accounts,
    authn::Authn,
    parties::Parties,
    services::{core::Core, outbox::Outbox, queue},
};

/// The state of the lifecycle features: this process's rate limits, and the states that they call.
pub struct Lifecycle {
    core: Arc<Core>,
    outbox: Arc<Outbox>,
    accounts: Arc<Accounts>,
    parties: Arc<Parties>,
    authn: Arc<Authn>,
    registration_limits: registration::Limits,
    self_service_limits: self_service::Limits,
    staff_limits: staff::Limits,
}

impl Lifecycle {
    pub fn new(
        accounts: &Arc<Accounts>,
        parties: &Arc<Parties>,
        authn: &Arc<Authn>,
        outbox: &Arc<Outbox>,
    ) -> Self {
        Self {
            core: parties.core.clone(),
            outbox: outbox.clone(),
            accounts: accounts.clone(),
            parties: parties.clone(),
            authn: authn.clone(),
            registration_limits: registration::Limits::default(),
            self_service_limits: self_service::Limits::default(),
            staff_limits: staff::Limits::default(),
        }
    }
}

impl queue::State for Lifecycle {
    fn core(&self) -> &Core {
        &self.core
    }
}
