//! What a sign-in needs next. This is the engine's whole policy, and it does no I/O.

#[cfg(test)]
mod tests;

use crate::{
    authn::Strength,
    base::clock::{Span, Time},
    directory::Account,
    parties::RelyingParty,
    sso::requirements::{Refusal, Requirements},
};

/// How long a forced login counts, which leaves time to read the consent page. After that, the
/// party gets a new login.
const FORCED_LOGIN_LIFETIME: Span = Span::minutes(10);

/// The login behind the browser's session.
pub struct Login<'a> {
    pub account: &'a Account,
    pub strength: Strength,
    pub at: Time,
    /// Whether the login was made during this very sign-in.
    pub is_for_this_request: bool,
}

/// What a sign-in needs next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    Login,
    /// A second factor is needed, and the account has none.
    Enrol,
    /// The party does not admit this account as it is.
    NotAdmitted,
    /// The party needs a mail address, and we do not have this person's.
    NeedsMail,
    /// Respond if the person has consented to the release. If not, ask them if `may_ask`, and
    /// otherwise refuse.
    Release {
        may_ask: bool,
    },
    Refuse(Refusal),
}

/// Decides what a sign-in needs next, given the browser's login if it has one.
pub fn next_step(
    requirements: &Requirements,
    party: &RelyingParty,
    login: Option<Login>,
    has_declined: bool,
    now: Time,
) -> Next {
    let show = |page| match requirements.passive {
        true => Next::Refuse(Refusal::InteractionRequired),
        false => page,
    };
    if requirements.is_unsupported {
        return Next::Refuse(Refusal::Unsupported);
    }
    if !requirements.accepts(Strength::PASSWORD_AND_FACTOR) {
        return Next::Refuse(Refusal::WeakLogin);
    }
    if has_declined {
        return Next::Refuse(Refusal::ConsentDeclined);
    }
    let is_fresh_enough = |login: &Login| {
        !requirements.force_login
            || login.is_for_this_request && now < login.at + FORCED_LOGIN_LIFETIME
    };
    let Some(login) = login.filter(is_fresh_enough) else {
        return show(Next::Login);
    };
    if !party.admits(login.account, now) {
        return show(Next::NotAdmitted);
    }
    if requirements.needs_mail && login.account.address().is_none() {
        return show(Next::NeedsMail);
    }
    // Whoever has a factor has presented it, or they would have no session.
    if party.require_mfa && !login.strength.multi_factor {
        return show(Next::Enrol);
    }
    if requirements.accepts(login.strength) {
        Next::Release {
            may_ask: !requirements.passive,
        }
    } else if !login.strength.password {
        show(Next::Login)
    } else if requirements.names_mfa {
        show(Next::Enrol)
    } else {
        Next::Refuse(Refusal::WeakLogin)
    }
}
