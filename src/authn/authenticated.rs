//! The result of a login: who, how and when.

use serde::{Deserialize, Serialize};

use crate::{base::clock::Time, directory::Account};

/// Proof that a person has just logged in to an account, with every factor that it has.
pub struct Authenticated {
    pub(super) account: Account,
    pub(super) method: Method,
    /// When the person gave the first factor.
    pub(super) at: Time,
}

/// The way in which a person logged in. Sessions store the variants' names, so those cannot change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Password,
    /// A password, and then a passkey, an app's code or a recovery code.
    PasswordAndFactor,
    /// A passkey that verified its user, with no password.
    Passkey,
}

/// The strength of a login: what can truthfully be asserted about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Strength {
    pub password: bool,
    pub multi_factor: bool,
}

impl Authenticated {
    /// Writes the log line of a successful login.
    pub(super) fn logged(self) -> Self {
        // No address here: a facility's network would tell where the person is.
        tracing::info!(account = self.account.id.as_str(), "signed in");
        self
    }
}

impl Method {
    pub(super) fn strength(self) -> Strength {
        match self {
            Self::Password => Strength::PASSWORD,
            Self::PasswordAndFactor => Strength::PASSWORD_AND_FACTOR,
            Self::Passkey => Strength::PASSKEY,
        }
    }
}

impl Strength {
    pub const PASSWORD: Self = Self {
        password: true,
        multi_factor: false,
    };
    pub const PASSWORD_AND_FACTOR: Self = Self {
        password: true,
        multi_factor: true,
    };
    pub const PASSKEY: Self = Self {
        password: false,
        multi_factor: true,
    };

    /// Returns every combination of the two properties.
    pub fn all() -> impl Iterator<Item = Self> {
        let with = |password| {
            [false, true].map(|multi_factor| Self {
                password,
                multi_factor,
            })
        };
        [false, true].into_iter().flat_map(with)
    }
}
