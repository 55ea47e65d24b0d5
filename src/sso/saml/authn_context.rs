//! Meeting a request's RequestedAuthnContext.

use crate::{
    authn::Strength,
    saml::{Comparison, RequestedContext, uri},
};

/// The classes that we can assert, weakest first.
const CLASSES: [&str; 4] = [
    uri::CONTEXT_UNSPECIFIED,
    uri::CONTEXT_PASSWORD,
    uri::CONTEXT_PASSWORD_PROTECTED_TRANSPORT,
    uri::CONTEXT_MFA,
];

/// Returns whether `class` can truthfully be asserted of this login.
fn satisfies(login: Strength, class: &str) -> bool {
    match class {
        uri::CONTEXT_UNSPECIFIED => true,
        uri::CONTEXT_MFA => login.multi_factor,
        _ => login.password,
    }
}

/// Drops repeated classes, and those that we never assert. They cannot change the answer, and the
/// sealed request has to fit in a URL.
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

/// Returns the class to assert, or `None` if no true one meets the request (SAML core, 3.3.2.2.1).
pub fn class_to_assert(
    requested: Option<&RequestedContext>,
    login: Strength,
) -> Option<&'static str> {
    let is_true = |rank: &usize| satisfies(login, CLASSES[*rank]);
    let strongest = (0..CLASSES.len()).rfind(is_true)?;
    let Some(requested) = requested else {
        return Some(CLASSES[strongest]);
    };
    let mut ranks = requested
        .classes
        .iter()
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
            let logins = [
                Strength::PASSWORD,
                Strength::PASSWORD_AND_FACTOR,
                Strength::PASSKEY,
            ];
            let asserted = logins.map(|login| class_to_assert(Some(&requested), login));
            assert_eq!(asserted, expected, "{:?}", requested.classes);
        }
    }
}
