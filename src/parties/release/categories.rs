//! What entity attributes ask for: the REFEDS categories' bundles, and a subject identifier.

use super::built_in::*;
use crate::{base::config::Config, saml::ServiceProvider};

const CATEGORY: &str = "http://macedir.org/entity-category";
const IDENTIFIER_REQUIREMENT: &str = "urn:oasis:names:tc:SAML:profiles:subject-id:req";

struct Category {
    uri: &'static str,
    bundle: &'static [&'static BuiltIn],
}

const ANONYMOUS: Category = Category {
    uri: "https://refeds.org/category/anonymous",
    bundle: &[&HOME_ORGANISATION, &SCOPED_AFFILIATION],
};

const PSEUDONYMOUS: Category = Category {
    uri: "https://refeds.org/category/pseudonymous",
    bundle: &[
        &PAIRWISE_ID,
        &HOME_ORGANISATION,
        &SCOPED_AFFILIATION,
        &ASSURANCE,
    ],
};

const PERSONALIZED: Category = Category {
    uri: "https://refeds.org/category/personalized",
    bundle: &[
        &SUBJECT_ID,
        &DISPLAY_NAME,
        &GIVEN_NAME,
        &SURNAME,
        &MAIL,
        &HOME_ORGANISATION,
        &SCOPED_AFFILIATION,
        &ASSURANCE,
    ],
};

/// This bundle needs no eduPersonTargetedID, because a username never passes to another person.
const RESEARCH_AND_SCHOLARSHIP: Category = Category {
    uri: "http://refeds.org/category/research-and-scholarship",
    bundle: &[
        &PRINCIPAL_NAME,
        &DISPLAY_NAME,
        &GIVEN_NAME,
        &SURNAME,
        &MAIL,
        &SCOPED_AFFILIATION,
    ],
};

/// Returns the categories that our metadata may claim to support. There are none if any federation
/// is set not to get their bundles.
pub fn supported_categories(config: &Config) -> Vec<&'static str> {
    let mut federations = config.federations.values();
    if !federations.all(|it| it.release == "categories" && it.trust_categories) {
        return Vec::new();
    }
    [
        RESEARCH_AND_SCHOLARSHIP,
        PERSONALIZED,
        PSEUDONYMOUS,
        ANONYMOUS,
    ]
    .map(|it| it.uri)
    .into()
}

/// Removes a service provider's entity categories, for when nobody vouches for them.
pub fn drop_categories(sp: &mut ServiceProvider) {
    sp.entity_attributes.retain(|(name, _)| name != CATEGORY);
}

/// Returns whether the `categories` profile releases anything to `new` that it does not to `old`.
pub fn bundle_grows(old: &ServiceProvider, new: &ServiceProvider) -> bool {
    let granted = bundle(old);
    (bundle(new).iter()).any(|wanted| granted.iter().all(|it| it.name != wanted.name))
}

pub(super) fn bundle(sp: &ServiceProvider) -> Vec<&'static BuiltIn> {
    let is_in = |category: &Category| values(sp, CATEGORY).any(|uri| uri == category.uri);
    // These two say that the service wants no more, whatever else its metadata claims.
    if let Some(category) = [ANONYMOUS, PSEUDONYMOUS].into_iter().find(is_in) {
        return category.bundle.into();
    }
    let categories = [PERSONALIZED, RESEARCH_AND_SCHOLARSHIP]
        .into_iter()
        .filter(is_in);
    let mut bundle: Vec<_> = categories.flat_map(|it| it.bundle).copied().collect();
    let wanted = wanted_identifiers(sp);
    if !bundle
        .iter()
        .any(|it| wanted.iter().any(|wanted| wanted.name == it.name))
    {
        bundle.extend(wanted.first());
    }
    bundle
}

/// Returns the subject identifiers of which the metadata requires one (Subject Identifier
/// Attributes Profile, 3.5.1). The one that reveals the least is first.
pub(super) fn wanted_identifiers(sp: &ServiceProvider) -> &'static [&'static BuiltIn] {
    match values(sp, IDENTIFIER_REQUIREMENT).next() {
        Some("subject-id") => &[&SUBJECT_ID],
        Some("pairwise-id") => &[&PAIRWISE_ID],
        Some("any") => &[&PAIRWISE_ID, &SUBJECT_ID],
        _ => &[],
    }
}

fn values<'a>(sp: &'a ServiceProvider, name: &'a str) -> impl Iterator<Item = &'a str> {
    let named = sp
        .entity_attributes
        .iter()
        .filter(move |(own, _)| own == name);
    named.flat_map(|(_, values)| values).map(String::as_str)
}
