//! The facilities: who they are, how they are set up, and what each receives.

mod facility;
mod folder;
pub mod identifiers;
mod idp;
pub mod manage;
mod registry;
pub mod release;

pub use self::{
    facility::{Facility, FacilityKey, Settings},
    idp::idp_metadata,
    registry::Registry,
};
