//! Why a person in a file cannot sign in.

use serde::Serialize;

/// A cause that keeps a person out. Of several, the first in this order is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Deleted,
    Unconfirmed,
    Conflict,
    Missing,
    Locked,
    Expired,
    NotYetValid,
    UnreadableMarker,
    MustReset,
    PasswordExpired,
    NoPassword,
    UnusablePassword,
}

impl Cause {
    /// Returns whether the account is disabled. Otherwise it lacks only a password.
    pub fn disables(self) -> bool {
        self < Self::MustReset
    }

    /// Returns the words that follow "is" or a number.
    pub fn words(self) -> &'static str {
        match self {
            Self::Deleted => "deleted",
            Self::Unconfirmed => "unconfirmed or staged",
            Self::Conflict => "left over from a replication conflict",
            Self::Missing => "no longer listed",
            Self::Locked => "locked",
            Self::Expired => "expired",
            Self::NotYetValid => "not yet valid",
            Self::UnreadableMarker => "marked with an unreadable value",
            Self::MustReset => "due for a forced password reset",
            Self::PasswordExpired => "past the password's expiry",
            Self::NoPassword => "without a password",
            Self::UnusablePassword => "without a password that can be checked here",
        }
    }
}
