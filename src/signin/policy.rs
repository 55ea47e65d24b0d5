//! Meeting a request's NameIDPolicy and RequestedAuthnContext.

use serde::{Deserialize, Serialize};

use crate::{
    federation::Facility,
    saml::{AuthnRequest, Comparison, RequestedContext, uri},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NameKind {
    Transient,
    Persistent,
}

impl NameKind {
    fn from_format(format: &str) -> Option<Self> {
        [Self::Transient, Self::Persistent]
            .into_iter()
            .find(|kind| kind.format() == format)
    }

    pub fn format(self) -> &'static str {
        match self {
            Self::Transient => uri::NAMEID_TRANSIENT,
            Self::Persistent => uri::NAMEID_PERSISTENT,
        }
    }
}

pub fn default_name_kind(facility: &Facility) -> NameKind {
    if facility.settings.legacy {
        return NameKind::Persistent;
    }
    let listed = facility
        .sp
        .name_id_formats
        .iter()
        .find_map(|format| NameKind::from_format(format));
    listed.unwrap_or(NameKind::Transient)
}

/// SAML core, 3.4.1.1. `None` if the policy cannot be met.
///
/// AllowCreate does not matter: identifiers are derived, so every one of them exists already.
pub fn requested_name_kind(request: &AuthnRequest, facility: &Facility) -> Option<NameKind> {
    // Another qualifier asks for the identifier that another service knows.
    if request
        .sp_name_qualifier
        .as_ref()
        .is_some_and(|qualifier| qualifier != facility.entity_id())
    {
        return None;
    }
    match request.name_id_format.as_deref() {
        None | Some(uri::NAMEID_UNSPECIFIED) => Some(match &request.subject {
            // Our transient names, and only they, begin with an underscore.
            Some(subject) if subject.value.starts_with('_') => NameKind::Transient,
            Some(_) => NameKind::Persistent,
            None => default_name_kind(facility),
        }),
        Some(format) => NameKind::from_format(format),
    }
}

/// The classes that a password login satisfies, weakest first.
const BY_PASSWORD: [&str; 3] = [
    uri::CONTEXT_UNSPECIFIED,
    uri::CONTEXT_PASSWORD,
    uri::CONTEXT_PASSWORD_PROTECTED_TRANSPORT,
];

/// The others cannot change the answer, and the flow has to fit in a URL.
pub fn known_classes_only(mut requested: RequestedContext) -> RequestedContext {
    let mut unseen = BY_PASSWORD.to_vec();
    requested
        .classes
        .retain(|class| unseen.extract_if(.., |known| known == class).count() > 0);
    requested
}

/// SAML core, 3.3.2.2.1: the class to assert, or `None` if none that is true meets the request.
pub fn authn_context(requested: Option<&RequestedContext>) -> Option<&'static str> {
    let strongest = BY_PASSWORD.len() - 1;
    let Some(requested) = requested else {
        return Some(BY_PASSWORD[strongest]);
    };
    let mut ranks = (requested.classes.iter())
        .filter_map(|class| BY_PASSWORD.iter().position(|ours| ours == class));
    let rank = match requested.comparison {
        Comparison::Exact => ranks.next(),
        Comparison::Minimum => ranks.next().map(|_| strongest),
        Comparison::Better => ranks.any(|rank| rank < strongest).then_some(strongest),
        Comparison::Maximum => ranks.max(),
    };
    rank.map(|rank| BY_PASSWORD[rank])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_true_context_that_meets_the_comparison_is_asserted() {
        let [_, password, protected] = BY_PASSWORD;
        let token = "urn:oasis:names:tc:SAML:2.0:ac:classes:TimeSyncToken";
        for (comparison, classes, expected) in [
            (
                Comparison::Exact,
                vec![token, password, protected],
                Some(password),
            ),
            (Comparison::Exact, vec![token], None),
            (Comparison::Exact, vec![], None),
            (Comparison::Minimum, vec![password], Some(protected)),
            (Comparison::Minimum, vec![token], None),
            (Comparison::Better, vec![password], Some(protected)),
            (Comparison::Better, vec![protected], None),
            (Comparison::Maximum, vec![password], Some(password)),
        ] {
            let classes = classes.into_iter().map(String::from).collect();
            assert_eq!(
                authn_context(Some(&RequestedContext {
                    comparison,
                    classes
                })),
                expected
            );
        }
    }
}
