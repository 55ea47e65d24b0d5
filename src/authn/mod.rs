//! Authentication: logins, second factors, sessions, and the throttles that guard them.
//!
//! Every way to log in ends in an [`Authenticated`], which only this module can make, and a session
//! starts from nothing else. `login` checks a password. An account with a second factor then goes
//! through `factors`, where a passkey can also stand in for both.

mod authenticated;
mod credentials;
pub mod factors;
mod login;
pub mod session;
mod throttle;

use std::sync::Arc;

pub use self::{
    authenticated::{Authenticated, Strength},
    credentials::stamp,
    login::{Attempt, PasswordLogin, check_password, log_in, with_new_password},
    session::{Session, SignedIn},
    throttle::{KnownAccounts, LoginThrottle},
};
use crate::services::{core::Core, outbox::Outbox};

/// The state of authentication: this process's throttles.
pub struct Authn {
    core: Arc<Core>,
    outbox: Arc<Outbox>,
    pub login_throttle: LoginThrottle,
    factor_limits: factors::Limits,
}

impl Authn {
    pub fn new(outbox: &Arc<Outbox>) -> Self {
        Self {
            core: outbox.core.clone(),
            outbox: outbox.clone(),
            login_throttle: LoginThrottle::default(),
            factor_limits: factors::Limits::default(),
        }
    }
}
