//! An organisation, and what may be typed or imported as one.

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use super::{countries, words};
use crate::base::{
    bytes,
    failure::{FieldErrors, Result},
    text::single_spaced,
};

const MAX_CHARACTERS: usize = 500;
const MAX_ALIASES: usize = 200;
const LOCAL: &str = "local-";

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Active,
    /// The organisation has closed. Former members may still name it.
    Inactive,
    /// The organisation should never have been listed.
    Withdrawn,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Organisation {
    /// The last part of a ROR ID, or `local-` and a digest of the first name and place.
    pub id: String,
    pub name: String,
    /// Acronyms, translations and former names.
    pub aliases: Vec<String>,
    pub street: String,
    pub postcode: String,
    pub city: String,
    /// A two-letter code, or empty.
    pub country: String,
    pub status: Status,
    /// The ID of the entry that replaces this one, after a merge or a withdrawal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replaced_by: Option<String>,
    /// Whether a manager has added, edited or merged this entry, so that imports leave it alone.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub edited: bool,
}

impl Organisation {
    /// Returns whether searches find this organisation, and people can choose it.
    pub fn is_listed(&self) -> bool {
        self.status != Status::Withdrawn && self.replaced_by.is_none()
    }

    pub fn is_local(&self) -> bool {
        self.id.starts_with(LOCAL)
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        [&self.name].into_iter().chain(&self.aliases)
    }

    /// Returns the city and country, such as `Lund, Sweden`.
    pub fn place(&self) -> String {
        let mut parts = vec![self.city.as_str(), countries::name(&self.country)];
        parts.retain(|part| !part.is_empty());
        parts.join(", ")
    }

    pub fn add_aliases<'a>(&mut self, names: impl IntoIterator<Item = &'a String>) {
        for name in names {
            if !name.is_empty() && !self.names().any(|known| known == name) {
                self.aliases.push(name.clone());
            }
        }
    }

    /// Changes the name. The former one stays as an alias, so that people and spreadsheets still
    /// find the entry.
    pub fn rename(&mut self, name: &str) {
        let former = std::mem::replace(&mut self.name, name.to_owned());
        self.aliases.retain(|alias| alias != name);
        self.add_aliases([&former]);
    }
}

/// An organisation as a form or a file gives it.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Details {
    pub name: String,
    /// The other names, one on each line.
    pub aliases: String,
    pub street: String,
    pub postcode: String,
    pub city: String,
    pub country: String,
    pub status: Status,
}

impl Details {
    pub fn of(organisation: &Organisation) -> Self {
        Self {
            name: organisation.name.clone(),
            aliases: organisation.aliases.join("\n"),
            street: organisation.street.clone(),
            postcode: organisation.postcode.clone(),
            city: organisation.city.clone(),
            country: organisation.country.clone(),
            status: organisation.status,
        }
    }

    /// Validates the details, and returns them as a local organisation. The same name and place
    /// always get the same ID, so adding them twice makes one entry.
    pub fn check(&self) -> Result<Organisation> {
        let mut errors = FieldErrors::default();
        let mut line = |field, typed| errors.check(field, one_line(typed)).unwrap_or_default();
        let mut checked = Organisation {
            name: line("name", &self.name),
            street: line("street", &self.street),
            postcode: line("postcode", &self.postcode),
            city: line("city", &self.city),
            status: self.status,
            ..Organisation::default()
        };
        let aliases = self.aliases.lines().map(|alias| line("aliases", alias));
        checked.add_aliases(&aliases.take(MAX_ALIASES).collect::<Vec<_>>());
        if self.aliases.lines().count() > MAX_ALIASES {
            errors.add(
                "aliases",
                format!("Give at most {MAX_ALIASES} other names."),
            );
        }
        if words::of(&self.name).is_empty() {
            errors.add("name", "The organisation needs a name.");
        }
        match (self.country.trim(), countries::code(&self.country)) {
            (_, Some(code)) => checked.country = code.into(),
            ("", None) => {}
            (unknown, None) => errors.add(
                "country",
                format!("{unknown:?} is no known country; give its ISO code or its English name."),
            ),
        }
        errors.finish()?;
        let identity =
            [&checked.name, &checked.city, &checked.country].map(|part| words::key(part));
        checked.id = format!("{LOCAL}{:.16}", bytes::fingerprint(identity));
        Ok(checked)
    }
}

/// Checks a short text, and normalises it to one single-spaced line.
pub fn one_line(typed: &str) -> Result<String, String> {
    let text = single_spaced(typed);
    if text.chars().count() > MAX_CHARACTERS {
        Err(format!("Use at most {MAX_CHARACTERS} characters."))
    } else if text.contains(char::is_control) {
        Err(format!("{text:?} contains a control character."))
    } else {
        Ok(text.nfc().collect())
    }
}

/// Returns the stored form of a ROR ID or a local ID, or `None` if the text is neither.
pub fn any_id(typed: &str) -> Option<String> {
    let typed = typed.trim();
    ror_id(typed).or_else(|| typed.starts_with(LOCAL).then(|| typed.to_owned()))
}

/// Returns the stored form of a ROR ID, which may be given with or without `https://ror.org/`.
pub fn ror_id(typed: &str) -> Option<String> {
    let typed = typed.trim().to_ascii_lowercase();
    let id = typed.rsplit("ror.org/").next()?;
    let is_valid =
        id.len() == 9 && id.starts_with('0') && id.bytes().all(|byte| byte.is_ascii_alphanumeric());
    is_valid.then(|| id.to_owned())
}
