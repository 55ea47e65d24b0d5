//! Working out which attribute a service provider means by a name in its metadata.

use super::definition::Definition;
use crate::{base::config::NameFormat, saml::RequestedAttribute};

const SAML_1_PREFIXES: [&str; 2] = [
    "urn:mace:dir:attribute-def:",
    "urn:mace:terena.org:attribute-def:",
];
const CLAIM_PREFIX: &str = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/";

/// What ordinary software calls our attributes, in lower case and without punctuation.
const ALIASES: &[(&str, &[&str])] = &[
    ("mail", &["email", "emailaddress", "mailaddress"]),
    ("givenName", &["firstname", "forename"]),
    ("sn", &["lastname", "surname", "familyname"]),
    ("displayName", &["name", "fullname"]),
    ("cn", &["commonname"]),
    ("uid", &["username", "userid", "login", "preferredusername"]),
    ("eduPersonPrincipalName", &["eppn"]),
    ("eduPersonOrcid", &["orcid", "orcidid"]),
    ("o", &["organization", "organisation", "organizationname"]),
    ("rorID", &["ror"]),
];

/// How a requested name refers to an attribute, the closest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Match {
    /// It is the attribute's SAML name.
    Exact,
    /// It is its name in SAML 1, or its friendly name in a format that is not basic.
    Loose,
    /// It is its friendly name, in the basic format.
    Basic,
    /// It is another word for the attribute.
    Alias,
}

fn match_name(definition: &Definition, request: &RequestedAttribute) -> Option<Match> {
    let requested = request.name.as_str();
    let is_friendly = |name: &str| name.eq_ignore_ascii_case(definition.friendly_name);
    let mut old_names = SAML_1_PREFIXES
        .iter()
        .filter_map(|it| requested.strip_prefix(it));
    if requested == definition.name {
        return Some(Match::Exact);
    }
    if is_friendly(requested) && request.is_basic {
        return Some(Match::Basic);
    }
    if is_friendly(requested) || old_names.any(is_friendly) {
        return Some(Match::Loose);
    }
    let word = match requested.strip_prefix(CLAIM_PREFIX) {
        Some(claim) => letters(claim),
        None if NameFormat::of(requested) == NameFormat::Basic => letters(requested),
        None => return None,
    };
    let is_alias = |(name, aliases): &(&str, &[&str])| {
        *name == definition.friendly_name && aliases.contains(&word.as_str())
    };
    (word == letters(definition.friendly_name) || ALIASES.iter().any(is_alias))
        .then_some(Match::Alias)
}

fn letters(name: &str) -> String {
    name.replace(['_', '-', '.', ' '], "").to_lowercase()
}

/// Returns the position of the candidate that a request most likely means.
pub(super) fn closest(
    candidates: &[Definition],
    request: &RequestedAttribute,
) -> Option<(usize, Match)> {
    let matches = candidates.iter().map(|it| match_name(it, request));
    (matches.enumerate())
        .filter_map(|(at, how)| Some((at, how?)))
        .min_by_key(|(_, how)| *how)
}
