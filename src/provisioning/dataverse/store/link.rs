//! Which Dataverse user belongs to which account.

use serde::{Deserialize, Serialize};

use crate::directory::{AccountId, Record};

/// The link from an account to its user at one server. It is kept while the person is in one of
/// that server's groups.
#[derive(Clone, Serialize, Deserialize)]
pub struct Link {
    pub target: String,
    pub account: AccountId,
    /// The user's identifier, with its `@`.
    pub identifier: String,
    /// Dataverse's numeric ID, which outlasts a change of identifier and is never used again.
    pub number: u64,
}

impl Link {
    pub fn id_of(target: &str, account: &AccountId) -> String {
        format!("{target}:{account}")
    }

    pub fn lookup(target: &str, number: u64) -> String {
        format!("dataverse-user:{target}:{number}")
    }
}

impl Record for Link {
    const KIND: &'static str = "dataverse-user";

    fn id(&self) -> String {
        Self::id_of(&self.target, &self.account)
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    fn lookups(&self) -> Vec<String> {
        vec![Self::lookup(&self.target, self.number)]
    }
}
