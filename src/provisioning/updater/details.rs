//! What an update carries. An empty value means that the person said nothing about it.

use serde::{Deserialize, Serialize};

use crate::{base::crypto::seal::Sealed, directory::AccountId};

/// One update of a person's details, as the queue stores it and a round sends it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Update {
    pub account: AccountId,
    pub order: i64,
    pub details: Details,
    pub affiliation: Affiliation,
}

impl Sealed for Update {
    const PURPOSE: &'static str = "update/1";
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Details {
    pub(super) title: String,
    pub(super) first_name: String,
    pub(super) middle_initial: String,
    pub(super) last_name: String,
    pub(super) gender: String,
    /// A two-letter country code.
    pub(super) nationality: String,
    pub(super) mail: String,
    pub(super) phone: String,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Affiliation {
    pub(super) id: String,
    pub(super) name: String,
}

impl Details {
    /// Returns the values that are not empty, under the names that the handshake gives them.
    pub(super) fn fields<'a>(&'a self, at: &'a Affiliation) -> Vec<(&'static str, &'a str)> {
        let all = [
            ("title", &self.title),
            ("first_name", &self.first_name),
            ("middle_initial", &self.middle_initial),
            ("last_name", &self.last_name),
            ("gender", &self.gender),
            ("nationality", &self.nationality),
            ("affiliation", &at.name),
            ("affiliation_id", &at.id),
            ("mail", &self.mail),
            ("phone", &self.phone),
        ];
        let given = all.into_iter().filter(|(_, value)| !value.is_empty());
        given.map(|(name, value)| (name, value.as_str())).collect()
    }
}
