//! What a facility receives: its release profile names attributes, and the account gives values.

mod attributes;
mod profiles;

use self::attributes::Subject;
pub use self::{attributes::Definition, profiles::profile};
use super::Facility;
use crate::{centre::Centre, directory::Account, failure::Result};

pub struct Released {
    pub definition: &'static Definition,
    pub values: Vec<String>,
}

/// In the profile's order, with sorted values. An attribute with no value is left out.
pub fn attributes(
    centre: &Centre,
    account: &Account,
    facility: &Facility,
) -> Result<Vec<Released>> {
    let subject = Subject {
        account,
        facility,
        keys: &centre.keys.current(),
        scope: &centre.config.scope,
    };
    let release = |definition: &'static Definition| {
        let mut values = (definition.values)(&subject);
        values.sort();
        values.dedup();
        (!values.is_empty()).then_some(Released { definition, values })
    };
    Ok(profile(&facility.settings.release)?
        .iter()
        .copied()
        .filter_map(release)
        .collect())
}
