//! `[release]`: the ceiling of the `requested` profile, and the operator's own profiles.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Validator;

const BUILT_IN: [&str; 4] = ["umbrella", "pass", "requested", "categories"];
/// These attributes go to our own facilities only, and never because metadata requests them.
const INTERNAL: [&str; 3] = ["EAAHash", "EAAKey", "umbrellaFormerHash"];
const ON_DEMAND: [&str; 4] = [
    "uid",
    "employeeNumber",
    "umbrellaVerifiedBy",
    "umbrellaVerifiedAt",
];
const DEFAULT_CEILING: [&str; 11] = [
    "subject-id",
    "pairwise-id",
    "eduPersonPrincipalName",
    "eduPersonUniqueId",
    "displayName",
    "givenName",
    "sn",
    "mail",
    "eduPersonScopedAffiliation",
    "schacHomeOrganization",
    "eduPersonAssurance",
];

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct ReleaseSettings {
    pub ceiling: Vec<String>,
    pub profiles: BTreeMap<String, Vec<String>>,
}

impl Default for ReleaseSettings {
    fn default() -> Self {
        Self {
            ceiling: DEFAULT_CEILING.map(String::from).into(),
            profiles: BTreeMap::new(),
        }
    }
}

impl ReleaseSettings {
    pub fn attribute_names() -> Vec<&'static str> {
        [&DEFAULT_CEILING[..], &ON_DEMAND, &INTERNAL].concat()
    }

    pub fn profile_names(&self) -> Vec<&str> {
        let own = self.profiles.keys().map(String::as_str);
        BUILT_IN.into_iter().chain(own).collect()
    }

    /// Returns whether the profile exists and holds nothing that is for our own facilities only.
    pub(super) fn is_fit_for_federations(&self, profile: &str) -> bool {
        match self.profiles.get(profile) {
            Some(attributes) => !has_internal(attributes),
            None => profile != "umbrella" && BUILT_IN.contains(&profile),
        }
    }

    pub(super) fn validate(&self, validator: &mut Validator) {
        validate_attributes(validator, "release.ceiling", &self.ceiling);
        validator.require(
            !has_internal(&self.ceiling),
            "release.ceiling",
            "EAAHash, EAAKey and umbrellaFormerHash are never released on request; name them in a profile",
        );
        for (name, attributes) in &self.profiles {
            let key = format!("release.profiles.{name}");
            validate_name(validator, &key, name);
            validator.require(
                !BUILT_IN.contains(&name.as_str()),
                &key,
                "a built-in profile cannot be redefined",
            );
            validate_attributes(validator, &key, attributes);
        }
    }
}

/// Finds a built-in attribute by its name, in any letter case.
pub(super) fn built_in_attribute(name: &str) -> Option<&'static str> {
    let mut known = ReleaseSettings::attribute_names().into_iter();
    known.find(|known| known.eq_ignore_ascii_case(name))
}

/// Checks a name that the operator chooses. It must be safe in commands and file names.
pub(super) fn validate_name(validator: &mut Validator, key: &str, name: &str) {
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    validator.require(
        is_plain && name.len() <= 64,
        key,
        "choose a name of at most 64 letters, digits, - and _",
    );
}

fn has_internal(attributes: &[String]) -> bool {
    attributes
        .iter()
        .any(|name| INTERNAL.contains(&name.as_str()))
}

fn validate_attributes(validator: &mut Validator, key: &str, attributes: &[String]) {
    let known = ReleaseSettings::attribute_names();
    for name in attributes
        .iter()
        .filter(|name| !known.contains(&name.as_str()))
    {
        validator.problem(
            key,
            &format!(
                "there is no attribute {name:?}; choose from {}",
                known.join(", ")
            ),
        );
    }
}
