//! `[release]`: the ceiling of the `requested` profile, and the operator's own profiles.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{
    Validator,
    attributes::{Attributes, DEFAULT_CEILING, built_in_attributes, is_internal},
};

const BUILT_IN: [&str; 4] = ["umbrella", "pass", "requested", "categories"];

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
    pub fn profile_names(&self) -> Vec<&str> {
        let own = self.profiles.keys().map(String::as_str);
        BUILT_IN.into_iter().chain(own).collect()
    }

    /// Returns whether the profile exists and holds nothing that is for our own facilities only.
    pub(super) fn is_fit_for_federations(&self, profile: &str, defined: &Attributes) -> bool {
        match self.profiles.get(profile) {
            Some(attributes) => !has_internal(attributes, defined),
            None => profile != "umbrella" && BUILT_IN.contains(&profile),
        }
    }

    pub(super) fn validate(&self, validator: &mut Validator, defined: &Attributes) {
        validate_attributes(validator, "release.ceiling", &self.ceiling, defined);
        validator.require(
            !has_internal(&self.ceiling, defined),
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
            validate_attributes(validator, &key, attributes, defined);
        }
    }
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

fn has_internal(names: &[String], defined: &Attributes) -> bool {
    names.iter().any(|name| is_internal(defined, name))
}

fn validate_attributes(
    validator: &mut Validator,
    key: &str,
    names: &[String],
    defined: &Attributes,
) {
    let mut known: Vec<&str> = built_in_attributes().collect();
    known.extend(defined.keys().map(String::as_str));
    for name in names.iter().filter(|name| !known.contains(&name.as_str())) {
        let advice = format!(
            "there is no attribute {name:?}; choose from {}, or define it in [attributes]",
            known.join(", ")
        );
        validator.problem(key, &advice);
    }
}
