//! What a facility receives: its release profile names attributes, and the account gives values.

mod attributes;
mod categories;
mod profiles;

use self::attributes::Subject;
pub use self::{
    attributes::Definition,
    categories::{bundle_grows, drop_categories, supported_categories},
    profiles::{find_profile, profile_names},
};
use super::Facility;
use crate::{base::failure::Result, directory::Account, services::core::Core};

pub struct Released {
    pub definition: &'static Definition,
    pub values: Vec<String>,
}

/// Returns the attributes to release for a request that names no AttributeConsumingService.
pub fn attributes(core: &Core, account: &Account, facility: &Facility) -> Result<Vec<Released>> {
    attributes_for_service(core, account, facility, None)
}

/// Returns the attributes to release, in the profile's order and with sorted values. An attribute
/// with no value is left out.
pub fn attributes_for_service(
    core: &Core,
    account: &Account,
    facility: &Facility,
    service: Option<u16>,
) -> Result<Vec<Released>> {
    let subject = Subject {
        account,
        facility,
        keys: &core.keys.current(),
        scope: &core.config.scope,
    };
    let release = |definition: &'static Definition| {
        let mut values = (definition.values)(&subject);
        values.sort();
        values.dedup();
        (!values.is_empty()).then_some(Released { definition, values })
    };
    Ok(profiles::definitions(&core.config, facility, service)?
        .into_iter()
        .filter_map(release)
        .collect())
}
