//! The relying parties: facilities and hand-off services, how they are set up, and what each
//! receives.

mod admission;
mod entry_text;
mod facility;
mod folder;
pub mod identifiers;
mod idp;
pub mod interfederation;
mod landing;
mod local;
mod logo;
pub mod manage;
mod name_kind;
pub mod publish;
mod recipients;
mod registry;
pub mod release;
mod relying_party;
pub mod roles;
pub mod rules;
pub mod service;

use std::sync::Arc;

pub use self::{
    admission::{Admission, Admit},
    facility::{Facility, Settings},
    idp::idp_metadata,
    landing::landing_pages,
    name_kind::NameKind,
    recipients::update_recipients,
    registry::Registry,
    relying_party::{PartyKey, RelyingParty},
};
use crate::services::core::Core;

/// The state of the relying parties: this process's caches of their metadata.
pub struct Parties {
    pub core: Arc<Core>,
    pub registry: Registry,
    publisher: publish::Publisher,
}

impl Parties {
    pub fn new(core: &Arc<Core>) -> Self {
        Self {
            core: core.clone(),
            registry: Registry::default(),
            publisher: publish::Publisher::default(),
        }
    }
}
