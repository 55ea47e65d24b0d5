//! The wiring: each feature's state, and the `scheduler` that runs their background jobs.

pub mod scheduler;

use std::sync::Arc;

use crate::{
    accounts::Accounts,
    authn::Authn,
    base::config::Config,
    lifecycle::Lifecycle,
    parties::Parties,
    portal::Portal,
    provisioning::{Provisioning, triggers::DeliverOnChange},
    services::{core::Core, outbox::Outbox},
    sso::Sso,
};

/// `App` holds the state of every feature. A handler or command passes on only the part it needs.
pub struct App {
    pub core: Arc<Core>,
    pub outbox: Arc<Outbox>,
    pub accounts: Arc<Accounts>,
    pub parties: Arc<Parties>,
    pub authn: Arc<Authn>,
    pub sso: Arc<Sso>,
    pub portal: Arc<Portal>,
    pub provisioning: Arc<Provisioning>,
    pub lifecycle: Arc<Lifecycle>,
}

impl App {
    pub fn open(config: Config) -> anyhow::Result<Arc<Self>> {
        let core = Core::open(config)?;
        let outbox = Arc::new(Outbox::new(&core)?);
        let accounts = Arc::new(Accounts::new(&core, DeliverOnChange));
        let parties = Arc::new(Parties::new(&core));
        let authn = Arc::new(Authn::new(&outbox));
        Ok(Arc::new(Self {
            sso: Arc::new(Sso::new(&accounts, &parties)),
            portal: Arc::new(Portal::new(&accounts, &parties, &outbox)),
            provisioning: Arc::new(Provisioning::new(&accounts, &outbox)),
            lifecycle: Arc::new(Lifecycle::new(&accounts, &parties, &authn, &outbox)),
            core,
            outbox,
            accounts,
            parties,
            authn,
        }))
    }
}
