//! The release profiles, and what each grants to a facility.

use super::{
    built_in::*,
    categories,
    definition::Definition,
    requests::{Match, closest},
};
use crate::{
    base::{
        config::Config,
        failure::{Failure, Result},
    },
    parties::Facility,
    saml::{RequestedAttribute, ServiceProvider},
};

const UMBRELLA: &[&BuiltIn] = &[
    &UID,
    &EAA_HASH,
    &FORMER_HASH,
    &EAA_KEY,
    &ASSURANCE,
    &VERIFIED_BY,
    &VERIFIED_AT,
];

const PASS: &[&BuiltIn] = &[
    &DISPLAY_NAME,
    &GIVEN_NAME,
    &SURNAME,
    &MAIL,
    &EMPLOYEE_NUMBER,
    &PRINCIPAL_NAME,
    &SCOPED_AFFILIATION,
    &UNIQUE_ID,
];

pub enum Profile<'a> {
    Fixed(Vec<Definition<'a>>),
    Requested,
    Categories,
}

/// An attribute that a facility may have, with the names under which it is sent.
pub struct Grant<'a> {
    pub definition: Definition<'a>,
    /// Whether it is sent under its own SAML name.
    pub under_own_name: bool,
    /// The other names by which the facility's metadata requests it.
    pub aliases: Vec<&'a str>,
}

/// Finds a release profile. Fails if the name is neither built in nor defined in the settings.
pub fn find_profile<'a>(config: &'a Config, name: &str) -> Result<Profile<'a>> {
    Ok(match (name, config.release.profiles.get(name)) {
        ("umbrella", _) => Profile::Fixed(built_in(config, UMBRELLA)),
        ("pass", _) => Profile::Fixed(built_in(config, PASS)),
        ("requested", _) => Profile::Requested,
        ("categories", _) => Profile::Categories,
        (_, Some(names)) => Profile::Fixed(named(config, names)),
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

/// Returns what the facility's profile grants. `service` is a request's
/// AttributeConsumingServiceIndex.
pub fn grants<'a>(
    config: &'a Config,
    facility: &'a Facility,
    service: Option<u16>,
) -> Result<Vec<Grant<'a>>> {
    // The profile's name could give the facility away, and this is logged beside an account.
    let gone = |_| anyhow::anyhow!("a facility's release profile is no longer in the settings");
    let (sp, requests) = (&facility.sp, facility.sp.requested_attributes(service));
    Ok(
        match find_profile(config, &facility.settings.release).map_err(gone)? {
            Profile::Fixed(definitions) => with_requests(&definitions, true, requests),
            Profile::Categories => {
                with_requests(&built_in(config, &categories::bundle(sp)), true, requests)
            }
            Profile::Requested => requested(config, sp, requests),
        },
    )
}

fn built_in<'a>(config: &'a Config, attributes: &[&'static BuiltIn]) -> Vec<Definition<'a>> {
    attributes
        .iter()
        .map(|it| Definition::of(config, it))
        .collect()
}

fn named<'a>(config: &'a Config, names: &[String]) -> Vec<Definition<'a>> {
    names
        .iter()
        .filter_map(|name| Definition::named(config, name))
        .collect()
}

/// Returns the attributes that metadata may request: those that the ceiling names, and any other
/// name for a built-in one among them.
fn ceiling(config: &Config) -> Vec<Definition<'_>> {
    let mut ceiling = named(config, &config.release.ceiling);
    // One that is merely made from a built-in attribute does not put that within the ceiling.
    let itself = |it: &Definition| it.origin().filter(|origin| *origin == it.friendly_name);
    let origins: Vec<_> = ceiling.iter().filter_map(itself).collect();
    for other in Definition::all(config) {
        let is_within = other.origin().is_some_and(|it| origins.contains(&it));
        if is_within && ceiling.iter().all(|it| it.name != other.name) {
            ceiling.push(other);
        }
    }
    ceiling
}

fn requested<'a>(
    config: &'a Config,
    sp: &ServiceProvider,
    requests: &'a [RequestedAttribute],
) -> Vec<Grant<'a>> {
    let mut grants = with_requests(&ceiling(config), false, requests);
    let wanted = categories::wanted_identifiers(sp);
    let positions = wanted.iter().filter_map(|wanted| {
        grants
            .iter()
            .position(|it| it.definition.name == wanted.name)
    });
    let positions: Vec<_> = positions.collect();
    if let Some(first) = positions.first()
        && !positions.iter().any(|at| grants[*at].under_own_name)
    {
        grants[*first].under_own_name = true;
    }
    grants.retain(|it| it.under_own_name || !it.aliases.is_empty());
    grants
}

/// Makes a grant of each definition, under the names by which the metadata requests it. With
/// `is_fixed`, one that is not requested is sent too.
fn with_requests<'a>(
    definitions: &[Definition<'a>],
    is_fixed: bool,
    requests: &'a [RequestedAttribute],
) -> Vec<Grant<'a>> {
    let mut asked = vec![Vec::new(); definitions.len()];
    for request in requests {
        if let Some((at, how)) = closest(definitions, request) {
            asked[at].push((how, request.name.as_str()));
        }
    }
    let grant = |(definition, mut asked): (&Definition<'a>, Vec<(Match, &'a str)>)| {
        asked.sort_unstable();
        asked.dedup_by_key(|(_, name)| *name);
        let has = |wanted| asked.iter().any(|(how, _)| *how == wanted);
        let aliases = asked.iter().filter(|(how, _)| *how >= Match::Basic);
        Grant {
            definition: *definition,
            // Software that knows both the friendly and the SAML name would get each value twice.
            under_own_name: has(Match::Exact)
                || has(Match::Loose)
                || is_fixed && !has(Match::Basic),
            aliases: aliases.map(|(_, name)| *name).collect(),
        }
    };
    definitions.iter().zip(asked).map(grant).collect()
}

/// Returns whether the metadata is that of ordinary software, which the default profile would not
/// serve: it requests under a name of its own what that profile lacks, and no EAAHash or EAAKey.
pub fn wants_other_than_default(config: &Config, sp: &ServiceProvider) -> bool {
    let (requests, ceiling) = (sp.requested_attributes(None), ceiling(config));
    let (default, umbrella_only) = (
        built_in(config, UMBRELLA),
        built_in(config, &[&EAA_HASH, &EAA_KEY]),
    );
    let is_ordinary = |request: &RequestedAttribute| {
        let within = closest(&ceiling, request);
        within.is_some_and(|(_, how)| request.is_basic || how == Match::Alias)
            && closest(&default, request).is_none()
    };
    requests.iter().any(is_ordinary)
        && requests
            .iter()
            .all(|it| closest(&umbrella_only, it).is_none())
}
