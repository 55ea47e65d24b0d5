//! The invitation, and the two messages that a new node and a member exchange with it.
//!
//! An invitation holds a secret, which the directory holds too, sealed, for a day or until a node
//! is removed. The secret is never sent: both messages prove knowledge of it, so whoever sits
//! between the two nodes, a proxy included, can neither join nor answer in a member's place.

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::{
    base::{
        bytes,
        clock::Time,
        crypto::{
            keys::SymmetricKey,
            seal::{Envelope, Sealed},
        },
    },
    directory::{
        Record,
        cluster::{Card, Membership},
    },
};

const PREFIX: &str = "umbrella-invitation-1.";

#[derive(Serialize, Deserialize)]
pub struct Invitation {
    pub(super) base_url: String,
    pub(super) entity_id: String,
    pub(super) scope: String,
    /// The text of the inviting node's settings, for a new node that has none.
    pub(super) settings: String,
    pub(super) id: String,
    pub(super) secret: InvitationSecret,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct InvitationSecret(pub SymmetricKey);

impl Sealed for InvitationSecret {
    const PURPOSE: &'static str = "invitation/1";
}

/// The directory's record of an invitation that can still be used.
#[derive(Serialize, Deserialize)]
pub(super) struct OpenInvitation {
    pub id: String,
    pub secret: Envelope,
    pub until: Time,
    /// The certificate of the node that has used the invitation. Only that node may use it again.
    pub taken_by: Option<String>,
}

impl Record for OpenInvitation {
    const KIND: &'static str = "invitation";

    fn id(&self) -> String {
        self.id.clone()
    }

    fn expires(&self) -> Option<Time> {
        Some(self.until)
    }

    fn lookups(&self) -> Vec<String> {
        vec![Envelope::LOOKUP.into()]
    }
}

#[derive(Serialize, Deserialize)]
pub struct JoinRequest {
    pub(super) id: String,
    pub(super) card: Card,
    pub(super) proof: String,
}

#[derive(Serialize, Deserialize)]
pub struct Welcome {
    pub(super) membership: Membership,
    pub(super) proof: String,
}

impl Invitation {
    pub fn to_text(&self) -> Result<String> {
        Ok(format!(
            "{PREFIX}{}",
            bytes::base64url(&serde_json::to_vec(self)?)
        ))
    }

    /// Parses an invitation. It ignores white space, since a mail program may have wrapped the
    /// text.
    pub fn parse(text: &str) -> Result<Self> {
        let text: String = text.split_whitespace().collect();
        let json = text.strip_prefix(PREFIX).and_then(bytes::from_base64url);
        json.and_then(|json| serde_json::from_slice(&json).ok())
            .context("this is not an invitation, or not all of one")
    }
}

impl InvitationSecret {
    /// Returns a proof that `message` comes from someone who knows the secret.
    pub fn prove(&self, purpose: &str, message: &impl Serialize) -> Result<String> {
        Ok(bytes::hex(
            &self.0.derive([purpose, &serde_json::to_string(message)?]),
        ))
    }

    pub fn is_valid_proof(
        &self,
        purpose: &str,
        message: &impl Serialize,
        proof: &str,
    ) -> Result<bool> {
        Ok(bytes::same_secret(
            self.prove(purpose, message)?.as_bytes(),
            proof.as_bytes(),
        ))
    }
}
