//! Which accounts a facility admits.

use serde::{Deserialize, Serialize};

use super::Facility;
use crate::{clock::Time, directory::Account};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Admit {
    #[default]
    Any,
    Hard,
    /// Hard accounts that this very facility verified.
    VerifiedHere,
}

impl Facility {
    pub fn admits(&self, account: &Account, now: Time) -> bool {
        let settings = &self.settings;
        let Some(verification) = &account.verification else {
            return settings.admit == Admit::Any && settings.verified_within.is_none();
        };
        (settings.admit != Admit::VerifiedHere || verification.facility == self.entity_id())
            && settings
                .verified_within
                .is_none_or(|period| now - verification.at <= period.0)
    }
}
