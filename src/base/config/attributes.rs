//! `[attributes.NAME]`: the attributes that the operator defines.

use serde::Deserialize;

use super::{Validator, release};

/// In `from`, this prefix picks the entry's attribute over a built-in one of the same name.
const ENTRY_PREFIX: &str = "entry:";
const MAX_TEXT_BYTES: usize = 1024;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct AttributeSettings {
    from: Option<String>,
    value: Option<FixedValues>,
    pub saml_name: Option<String>,
    pub label: Option<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "a text in quotes, or a list of such texts")]
enum FixedValues {
    One(String),
    Many(Vec<String>),
}

/// Where the values of an attribute come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AttributeSource<'a> {
    BuiltIn(&'static str),
    Entry(&'a str),
    Fixed(&'a [String]),
}

impl AttributeSettings {
    pub fn source(&self) -> AttributeSource<'_> {
        match (&self.from, &self.value) {
            (Some(from), _) => match release::built_in_attribute(from) {
                Some(name) => AttributeSource::BuiltIn(name),
                None => AttributeSource::Entry(from.strip_prefix(ENTRY_PREFIX).unwrap_or(from)),
            },
            (None, Some(FixedValues::One(value))) => {
                AttributeSource::Fixed(std::slice::from_ref(value))
            }
            (None, Some(FixedValues::Many(values))) => AttributeSource::Fixed(values),
            (None, None) => AttributeSource::Fixed(&[]),
        }
    }

    pub(super) fn validate(&self, validator: &mut Validator, name: &str) {
        let key = format!("attributes.{name}");
        validator.require(is_line(name), &key, "choose a name of one line");
        validator.require(
            self.from.is_some() != self.value.is_some(),
            &key,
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
        "give the name of an attribute, such as departmentNumber",
    );
    validator.require(
        !is_secret(name),
        key,
        &format!("{name} holds secrets or the centre's own records, which are never released"),
    );
}

fn is_secret(name: &str) -> bool {
    const PARTS: [&str; 7] = [
        "password",
        "passwd",
        "pwd",
        "secret",
        "credential",
        "pkcs12",
        "nthash",
    ];
    const NAMES: [&str; 8] = [
        "eaakey",
        "krbprincipalkey",
        "krb5key",
        "umbrellaapplied",
        "umbrelladata",
        "umbrellafactor",
        "umbrellasessionepoch",
        "umbrellasource",
    ];
    let name = name.to_ascii_lowercase();
    NAMES.contains(&name.as_str()) || PARTS.iter().any(|part| name.contains(part))
}
