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

/// What a login was made with.
#[derive(Clone, Copy)]
pub struct Strength {
    pub password: bool,
    pub multi_factor: bool,
}

impl Strength {
    pub const FULL: Self = Self {
        password: true,
        multi_factor: true,
    };
    pub const PASSKEY_ALONE: Self = Self {
        password: false,
        multi_factor: true,
    };

    fn makes_true(self, class: &str) -> bool {
        match class {
            uri::CONTEXT_UNSPECIFIED => true,
            uri::CONTEXT_MFA => self.multi_factor,
            _ => self.password,
        }
    }
}

/// The classes that we can assert, weakest first.
const CLASSES: [&str; 4] = [
    uri::CONTEXT_UNSPECIFIED,
    uri::CONTEXT_PASSWORD,
    uri::CONTEXT_PASSWORD_PROTECTED_TRANSPORT,
    uri::CONTEXT_MFA,
];

/// The others cannot change the answer, and the flow has to fit in a URL.
pub fn known_classes_only(mut requested: RequestedContext) -> RequestedContext {
    let mut unseen = CLASSES.to_vec();
    requested
        .classes
        .retain(|class| unseen.extract_if(.., |known| known == class).count() > 0);
    requested
}

pub fn names_mfa(requested: Option<&RequestedContext>) -> bool {
    requested.is_some_and(|it| it.classes.iter().any(|class| class == uri::CONTEXT_MFA))
}

/// SAML core, 3.3.2.2.1: the class to assert, or `None` if none that is true meets the request.
pub fn authn_context(
    requested: Option<&RequestedContext>,
    login: Strength,
) -> Option<&'static str> {
    let is_true = |rank: &usize| login.makes_true(CLASSES[*rank]);
    let strongest = (0..CLASSES.len()).rfind(is_true)?;
    let Some(requested) = requested else {
        return Some(CLASSES[strongest]);
    };
    let mut ranks = (requested.classes.iter())
        .filter_map(|class| CLASSES.iter().position(|ours| ours == class));
    let rank = match requested.comparison {
        Comparison::Exact => ranks.find(is_true),
        Comparison::Minimum => ranks.any(|rank| rank <= strongest).then_some(strongest),
        Comparison::Better => ranks.any(|rank| rank < strongest).then_some(strongest),
        // "As strong as possible": `unspecified` will not do where a password could be asked for.
        Comparison::Maximum => ranks
            .max()
            .and_then(|most| (most.min(1)..=most).rfind(is_true)),
    };
    rank.map(|rank| CLASSES[rank])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_true_context_that_meets_the_comparison_is_asserted() {
        use Comparison::{Better, Exact, Maximum, Minimum};
        let [any, plain, tls, mfa] = CLASSES.map(Some);
        let token = Some("urn:oasis:names:tc:SAML:2.0:ac:classes:TimeSyncToken");
        let by_password = Strength {
            password: true,
            multi_factor: false,
        };
        for (comparison, classes, expected) in [
            (Exact, vec![token, plain, tls], [plain, plain, None]),
            (Exact, vec![token], [None; 3]),
            (Exact, vec![], [None; 3]),
            (Exact, vec![any], [any; 3]),
            (Exact, vec![mfa], [None, mfa, mfa]),
            (Exact, vec![mfa, tls], [tls, mfa, mfa]),
            (Exact, vec![tls, mfa], [tls, tls, mfa]),
            (Minimum, vec![plain], [tls, mfa, mfa]),
            (Minimum, vec![mfa], [None, mfa, mfa]),
            (Minimum, vec![token], [None; 3]),
            (Better, vec![plain], [tls, mfa, mfa]),
            (Better, vec![tls], [None, mfa, mfa]),
            (Better, vec![mfa], [None; 3]),
            (Maximum, vec![plain], [plain, plain, None]),
            (Maximum, vec![mfa], [tls, mfa, mfa]),
        ] {
            let classes = classes.into_iter().flatten().map(String::from).collect();
            let requested = RequestedContext {
                comparison,
                classes,
            };
            let logins = [by_password, Strength::FULL, Strength::PASSKEY_ALONE];
            let asserted = logins.map(|login| authn_context(Some(&requested), login));
            assert_eq!(asserted, expected, "{:?}", requested.classes);
        }
    }
}
