//! What a request demands of a sign-in, and why one can be refused, in no protocol's terms.

use crate::authn::Strength;

/// What a request demands of a sign-in. The default takes any login, and may show the person any
/// page.
pub struct Requirements {
    /// The request cannot be met, whoever signs in.
    pub is_unsupported: bool,
    /// The person must log in during this sign-in, even with a session.
    pub force_login: bool,
    /// The person must be shown nothing.
    pub passive: bool,
    /// The strengths of login that meet the request.
    pub accepted: Vec<Strength>,
    /// The request names multi-factor authentication, so enrolling a factor would help.
    pub names_mfa: bool,
    /// The party knows people by their mail address, so the account must have one.
    pub needs_mail: bool,
}

impl Default for Requirements {
    fn default() -> Self {
        Self {
            is_unsupported: false,
            force_login: false,
            passive: false,
            accepted: Strength::all().collect(),
            names_mfa: false,
            needs_mail: false,
        }
    }
}

impl Requirements {
    pub fn accepts(&self, strength: Strength) -> bool {
        self.accepted.contains(&strength)
    }
}

/// Why the engine refuses. Each protocol has its own words for these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The request cannot be met, whoever signs in.
    Unsupported,
    /// No login that this person can or will make meets the request.
    WeakLogin,
    /// A passive request would need a page.
    InteractionRequired,
    ConsentDeclined,
}
