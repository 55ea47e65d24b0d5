//! Signing in to a facility.
//!
//! 1. `intake` turns a checked request into a [`Flow`], which travels sealed in URLs and forms.
//! 2. `steps` says what the flow needs next: a login, a first factor, consent, or nothing more.
//! 3. `login` checks a password, `factors` a second factor, and a [`Session`] starts.
//! 4. `consent` works out what would be released, and whether the person has agreed to it.
//! 5. `answer` makes the signed response, from a release that has been agreed to. For a service
//!    that speaks no SAML, `hand_off` makes a token instead.
//!
//! Nothing here stores or logs an account together with a facility.

mod answer;
mod consent;
pub mod factors;
mod flow;
mod hand_off;
pub mod intake;
mod login;
pub mod logout;
mod policy;
mod session;
mod steps;
pub mod terms;
mod throttle;
mod wording;

pub use self::{
    answer::Answer,
    consent::{Consents, Proposal},
    flow::{Flow, Pending},
    login::{Attempt, check_password, log_in},
    session::{Session, SignedIn},
    steps::{Decision, Person, Step, decide, decline_enrolment, next_step},
    throttle::{KnownAccounts, LoginThrottle},
};
