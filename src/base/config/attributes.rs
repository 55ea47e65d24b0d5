//! `[attributes.NAME]`: the attributes that the operator defines, beside the built-in ones.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Validator;

/// These attributes go to our own facilities only, and never because metadata requests them.
const INTERNAL: [&str; 3] = ["EAAHash", "EAAKey", "umbrellaFormerHash"];
const ON_DEMAND: [&str; 4] = [
    "uid",
    "employeeNumber",
    "umbrellaVerifiedBy",
    "umbrellaVerifiedAt",
];
pub(super) const DEFAULT_CEILING: [&str; 17] = [
    "subject-id",
    "pairwise-id",
    "eduPersonPrincipalName",
    "eduPersonUniqueId",
    "eduPersonTargetedID",
    "voPersonID",
    "displayName",
    "cn",
    "givenName",
    "sn",
    "mail",
    "eduPersonOrcid",
    "o",
    "rorID",
    "eduPersonScopedAffiliation",
    "schacHomeOrganization",
    "eduPersonAssurance",
];

/// In `from`, this prefix picks the entry's attribute over a built-in one of the same name.
const ENTRY_PREFIX: &str = "entry:";
const MAX_TEXT_BYTES: usize = 1024;

/// The operator's attributes, by name.
pub type Attributes = BTreeMap<String, AttributeSettings>;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct AttributeSettings {
    from: Option<String>,
    value: Option<FixedValues>,
    pub saml_name: Option<String>,
    pub name_format: Option<NameFormat>,
    pub label: Option<String>,
    /// Whether each value gets `@` and our scope appended.
    pub scoped: bool,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "give a text in quotes, or a list of such texts")]
enum FixedValues {
    One(String),
    Many(Vec<String>),
}

/// How a SAML attribute's name is to be read (SAML core, 8.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum NameFormat {
    Uri,
    Basic,
    Unspecified,
}

impl NameFormat {
    /// Returns the format that goes with a name: URI if it is one, and basic otherwise.
    pub fn of(name: &str) -> Self {
        match url::Url::parse(name) {
            Ok(_) if !name.contains(' ') => Self::Uri,
            _ => Self::Basic,
        }
    }
}

/// Where the values of an attribute come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AttributeSource<'a> {
    BuiltIn(&'static str),
    Entry(&'a str),
    Fixed(&'a [String]),
}

/// Returns the names of the built-in attributes.
pub fn built_in_attributes() -> impl Iterator<Item = &'static str> {
    DEFAULT_CEILING.into_iter().chain(ON_DEMAND).chain(INTERNAL)
}

/// Returns whether the attribute of this name gives away what is for our own facilities only.
pub(super) fn is_internal(attributes: &Attributes, name: &str) -> bool {
    match attributes.get(name).map(AttributeSettings::source) {
        None => INTERNAL.contains(&name),
        Some(AttributeSource::BuiltIn(from) | AttributeSource::Entry(from)) => {
            INTERNAL.iter().any(|it| it.eq_ignore_ascii_case(from))
        }
        Some(AttributeSource::Fixed(_)) => false,
    }
}

pub(super) fn validate(attributes: &Attributes, validator: &mut Validator) {
    for (name, attribute) in attributes {
        let key = format!("attributes.{name}");
        validator.require(is_line(name), &key, "choose a name of one line");
        // The built-in profiles would pass it on, also to other federations.
        let is_public = DEFAULT_CEILING
            .iter()
            .chain(&ON_DEMAND)
            .any(|it| it == name);
        validator.require(
            !(is_public && is_internal(attributes, name)),
            &key,
            "EAAHash, EAAKey and umbrellaFormerHash cannot stand in for a built-in attribute; choose another name, and set saml_name",
        );
        attribute.validate(validator, &key);
    }
}

impl AttributeSettings {
    pub fn source(&self) -> AttributeSource<'_> {
        match (&self.from, &self.value) {
            (Some(from), _) => {
                match built_in_attributes().find(|name| name.eq_ignore_ascii_case(from)) {
                    Some(name) => AttributeSource::BuiltIn(name),
                    None => AttributeSource::Entry(from.strip_prefix(ENTRY_PREFIX).unwrap_or(from)),
                }
            }
            (None, Some(FixedValues::One(value))) => {
                AttributeSource::Fixed(std::slice::from_ref(value))
            }
            (None, Some(FixedValues::Many(values))) => AttributeSource::Fixed(values),
            (None, None) => AttributeSource::Fixed(&[]),
        }
    }

    fn validate(&self, validator: &mut Validator, key: &str) {
        validator.require(
            self.from.is_some() != self.value.is_some(),
            key,
            "give either `from` or `value`",
        );
        match self.source() {
            AttributeSource::Entry(from) => {
                validate_entry_attribute(validator, &format!("{key}.from"), from);
            }
            AttributeSource::Fixed(values) if self.value.is_some() => validator.require(
                !values.is_empty() && values.iter().all(|value| is_line(value)),
                &format!("{key}.value"),
                "give one or more texts, each one line of at most 1,024 bytes",
            ),
            _ => {}
        }
        for (setting, text) in [("saml_name", &self.saml_name), ("label", &self.label)] {
            validator.require(
                text.as_deref().is_none_or(is_line),
                &format!("{key}.{setting}"),
                "give one line of at most 1,024 bytes",
            );
        }
    }
}

fn is_line(text: &str) -> bool {
    !text.trim().is_empty() && text.len() <= MAX_TEXT_BYTES && !text.contains(char::is_control)
}

/// Checks the name of an LDAP attribute whose values would leave the centre.
pub(super) fn validate_entry_attribute(validator: &mut Validator, key: &str, name: &str) {
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    validator.require(
        is_name,
        key,
        "give the name of an LDAP attribute, such as departmentNumber",
    );
    validator.require(
        !is_secret(name),
        key,
        &format!("{name} holds secrets or the centre's own records, which are never released"),
    );
}

fn is_secret(name: &str) -> bool {
    const PARTS: &str = "password passwd pwd secret credential pkcs12 nthash";
    const NAMES: &str = "eaakey krb5key krbprincipalkey umbrellaapplied umbrelladata \
        umbrellafactor umbrellasessionepoch umbrellasource";
    let name = name.to_ascii_lowercase();
    NAMES.split(' ').any(|it| it == name) || PARTS.split(' ').any(|part| name.contains(part))
}
