//! What a person was doing when they had to prove who they are.

use serde::{Deserialize, Serialize};

use crate::{base::crypto::seal::Sealed, directory::AccountId};

/// What follows a login or a second factor. `routes::post_auth` carries it out.
///
/// Tokens in people's browsers hold these variants, so their stored names cannot change.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PostAuthAction {
    /// Start a session, then go on with the sign-in `flow`, or to the path `next` if there is none.
    SignIn {
        flow: String,
        next: String,
    },
    ChangeFactors,
    ResetPassword {
        token: String,
    },
    Merge {
        kept: AccountId,
    },
    /// Start a session, then go on with a sign-in that was left for a mailed link. `flow` is empty
    /// if it was too large for a cookie.
    #[serde(untagged)]
    Resume {
        #[serde(rename = "entity_id")]
        party_id: String,
        flow: String,
    },
}

/// An action is sealed by itself only in the cookie that waits for a mailed link.
impl Sealed for PostAuthAction {
    const PURPOSE: &'static str = "onward/1";
}
