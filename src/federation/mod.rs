//! The facilities: who they are, how they are set up, and what each receives.

mod admission;
mod facility;
mod folder;
pub mod identifiers;
mod idp;
mod landing;
mod local;
pub mod manage;
pub mod publish;
mod recipients;
mod registry;
pub mod release;
pub mod upstream;

pub use self::{
    admission::Admit,
    facility::{Facility, FacilityKey, Settings},
    idp::idp_metadata,
    landing::landing_pages,
    recipients::update_recipients,
    registry::Registry,
};
