//! Working out which attribute a service provider means by a name in its metadata.

use super::definition::Definition;
use crate::saml::RequestedAttribute;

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

/// Returns the position of the candidate that a request most likely means.
pub(super) fn closest(
    candidates: &[Definition],
    request: &RequestedAttribute,
) -> Option<(usize, Match)> {
    let word = ordinary_word(&request.name);
    let matches = candidates
        .iter()
        .map(|it| match_name(it, request, word.as_deref()));
    (matches.enumerate())
        .filter_map(|(at, how)| Some((at, how?)))
        .min_by_key(|(_, how)| *how)
}

fn match_name(
    definition: &Definition,
    request: &RequestedAttribute,
    word: Option<&str>,
) -> Option<Match> {
    let (requested, friendly_name) = (request.name.as_str(), definition.friendly_name);
    let is_friendly = |name: &str| name.eq_ignore_ascii_case(friendly_name);
    let mut old_names = SAML_1_PREFIXES
        .iter()
        .filter_map(|it| requested.strip_prefix(it));
    let is_alias = |word: &str| {
        let mut listed = ALIASES.iter().filter(|(name, _)| *name == friendly_name);
        word == letters(friendly_name) || listed.any(|(_, aliases)| aliases.contains(&word))
    };
    if requested == definition.name {
        Some(Match::Exact)
    } else if is_friendly(requested) && request.is_basic {
        Some(Match::Basic)
    } else if is_friendly(requested) || old_names.any(is_friendly) {
        Some(Match::Loose)
    } else {
        word.is_some_and(is_alias).then_some(Match::Alias)
    }
}

/// Returns a name as [`ALIASES`] would list it, or `None` for a URI, which means one thing only.
fn ordinary_word(name: &str) -> Option<String> {
    let word = name.strip_prefix(CLAIM_PREFIX).unwrap_or(name);
    (!word.contains(':')).then(|| letters(word))
}

fn letters(name: &str) -> String {
    name.replace(['_', '-', '.', ' '], "").to_lowercase()
}
