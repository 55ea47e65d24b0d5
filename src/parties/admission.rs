//! Which accounts a relying party admits.

use serde::{Deserialize, Serialize};

use crate::{
    base::{clock::Time, config::Period},
    directory::Account,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Admit {
    #[default]
    Any,
    Hard,
    /// Admits only hard accounts that this very facility verified.
    VerifiedHere,
}

/// A relying party's rule for the accounts that it lets in. The default admits all.
#[derive(Clone, Copy, Default)]
pub struct Admission {
    pub admit: Admit,
    /// Admits only hard accounts whose ID was seen this recently.
    pub verified_within: Option<Period>,
}

impl Admission {
    pub(super) fn admits(&self, account: &Account, party_id: &str, now: Time) -> bool {
        let Some(verification) = &account.verification else {
            return self.admit == Admit::Any && self.verified_within.is_none();
        };
        (self.admit != Admit::VerifiedHere || verification.facility == party_id)
            && self
                .verified_within
                .is_none_or(|period| now - verification.at <= period.0)
    }
}
