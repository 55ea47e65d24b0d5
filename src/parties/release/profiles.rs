//! The release profiles.

use std::collections::HashSet;

use super::{attributes::*, categories};
use crate::{
    base::{
        config::Config,
        failure::{Failure, Result},
    },
    parties::Facility,
    saml::ServiceProvider,
};

const UMBRELLA: &[&Definition] = &[
    &UID,
    &EAA_HASH,
    &FORMER_HASH,
    &EAA_KEY,
    &ASSURANCE,
    &VERIFIED_BY,
    &VERIFIED_AT,
];

const PASS: &[&Definition] = &[
    &DISPLAY_NAME,
    &GIVEN_NAME,
    &SURNAME,
    &MAIL,
    &EMPLOYEE_NUMBER,
    &PRINCIPAL_NAME,
    &SCOPED_AFFILIATION,
    &UNIQUE_ID,
];

pub enum Profile {
    Fixed(Vec<&'static Definition>),
    Requested,
    Categories,
}

/// Finds a release profile. Fails if the name is neither built in nor defined in the settings.
pub fn find_profile(config: &Config, name: &str) -> Result<Profile> {
    Ok(match (name, config.release.profiles.get(name)) {
        ("umbrella", _) => Profile::Fixed(UMBRELLA.into()),
        ("pass", _) => Profile::Fixed(PASS.into()),
        ("requested", _) => Profile::Requested,
        ("categories", _) => Profile::Categories,
        (_, Some(attributes)) => Profile::Fixed(named(attributes)),
        (_, None) => {
            return Err(Failure::invalid(format!(
                "There is no release profile named {name:?}; choose from {}.",
                profile_names(config).join(", ")
            )));
        }
    })
}

pub fn profile_names(config: &Config) -> Vec<&str> {
    config.release.profile_names()
}

/// Returns the attributes that the facility's profile names. `service` is a request's
/// AttributeConsumingServiceIndex.
pub(super) fn definitions(
    config: &Config,
    facility: &Facility,
    service: Option<u16>,
) -> Result<Vec<&'static Definition>> {
    // The profile's name could give the facility away, and this is logged beside an account.
    let gone = |_| anyhow::anyhow!("a facility's release profile is no longer in the settings");
    let mut definitions = match find_profile(config, &facility.settings.release).map_err(gone)? {
        Profile::Fixed(definitions) => definitions,
        Profile::Requested => requested(&facility.sp, service, &config.release.ceiling),
        Profile::Categories => categories::bundle(&facility.sp),
    };
    let mut seen = HashSet::new();
    definitions.retain(|definition| seen.insert(definition.name));
    Ok(definitions)
}

fn named(names: &[String]) -> Vec<&'static Definition> {
    let find = |name: &String| ALL.iter().find(|it| it.friendly_name == name);
    names.iter().filter_map(find).copied().collect()
}

fn requested(
    sp: &ServiceProvider,
    service: Option<u16>,
    ceiling: &[String],
) -> Vec<&'static Definition> {
    let requests = sp.requested_attributes(service);
    let mut release = named(ceiling);
    release.retain(|definition| {
        requests
            .iter()
            .any(|request| has_name(definition, &request.name))
    });
    categories::add_identifier(&mut release, sp, |identifier| {
        ceiling.iter().any(|name| name == identifier.friendly_name)
    });
    release
}

/// Returns whether `name` means this attribute. Metadata also uses SAML 1 names, and bare ones.
fn has_name(definition: &Definition, name: &str) -> bool {
    let bare = [
        "urn:mace:dir:attribute-def:",
        "urn:mace:terena.org:attribute-def:",
    ]
    .iter()
    .find_map(|prefix| name.strip_prefix(prefix));
    name == definition.name
        || bare
            .unwrap_or(name)
            .eq_ignore_ascii_case(definition.friendly_name)
}
