//! Single sign-on: one engine, and the protocols beside each other.
//!
//! 1. A protocol (`saml`, `hand_off`) checks what a relying party sent, and makes its own request.
//! 2. The `engine` wraps that in an [`AuthRequest`], which travels sealed in URLs and forms.
//! 3. From the request's `requirements` it decides what comes next: a login, a first factor,
//!    `consent` to the protocol's `release`, a refusal, or the response.
//! 4. The protocol makes the response, from a release that has been consented to.
//!
//! The engine reaches the protocols only through `protocol`. Nothing here stores or logs an account
//! together with a relying party.

mod consent;
pub mod engine;
pub mod hand_off;
pub mod logout;
mod participants;
mod protocol;
mod refusal_log;
mod release;
mod requirements;
pub mod saml;
mod wording;

use std::sync::Arc;

use self::refusal_log::RefusalLog;
pub use self::{
    consent::Consents,
    engine::{AuthRequest, SignIn},
    participants::Participants,
    protocol::Response,
};
use crate::{accounts::Accounts, parties::Parties, services::core::Core};

/// The state of single sign-on: only the features that it calls. All of a sign-in's own state is in
/// the browser.
pub struct Sso {
    core: Arc<Core>,
    accounts: Arc<Accounts>,
    parties: Arc<Parties>,
    pub refusals: RefusalLog,
}

impl Sso {
    pub fn new(accounts: &Arc<Accounts>, parties: &Arc<Parties>) -> Self {
        Self {
            core: parties.core.clone(),
            accounts: accounts.clone(),
            parties: parties.clone(),
            refusals: RefusalLog::default(),
        }
    }
}
