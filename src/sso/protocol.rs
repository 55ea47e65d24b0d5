//! The seam between the engine and the protocols. Each protocol resolves its relying party, states
//! its requirements, works out a release, responds and refuses.

use serde::{Deserialize, Serialize};

use super::{
    Participants, Sso,
    consent::ConsentedRelease,
    hand_off,
    release::Release,
    requirements::{Refusal, Requirements},
    saml,
};
use crate::{
    authn::SignedIn,
    base::{clock::Time, failure::Result},
    directory::Account,
    parties::RelyingParty,
    services::core::Core,
};

/// What a relying party asked for, in its own protocol's terms.
///
/// Tokens carry no tag, so the first variant whose fields are all there is taken. Each needs a
/// field that those below it never write: for the hand-off that is `service`.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub enum ProtocolRequest {
    HandOff(hand_off::Request),
    Saml(saml::Request),
}

/// A request with its protocol's own view of the relying party, as that is now.
pub enum Resolved {
    HandOff(Box<hand_off::Resolved>),
    Saml(saml::Resolved),
}

/// How a sign-in ends in the browser.
pub enum Response {
    HandOff(hand_off::Post),
    Saml(saml::Post),
    /// A refusal, in a protocol that has no way to tell the relying party.
    Withheld,
}

impl From<hand_off::Resolved> for Resolved {
    fn from(resolved: hand_off::Resolved) -> Self {
        Self::HandOff(Box::new(resolved))
    }
}

impl From<saml::Resolved> for Resolved {
    fn from(resolved: saml::Resolved) -> Self {
        Self::Saml(resolved)
    }
}

impl ProtocolRequest {
    pub(super) async fn resolve(self, sso: &Sso, now: Time) -> Result<Resolved> {
        Ok(match self {
            Self::HandOff(request) => request.resolve(&sso.core).await?.into(),
            Self::Saml(request) => request.resolve(&sso.parties, now).await?.into(),
        })
    }
}

impl Resolved {
    pub(super) fn request(&self) -> ProtocolRequest {
        match self {
            Self::HandOff(it) => ProtocolRequest::HandOff(it.request.clone()),
            Self::Saml(it) => ProtocolRequest::Saml(it.request.clone()),
        }
    }

    pub(super) fn relying_party(&self) -> RelyingParty {
        match self {
            Self::HandOff(it) => it.service.relying_party(),
            Self::Saml(it) => it.facility.relying_party(),
        }
    }

    pub(super) fn requirements(&self) -> Requirements {
        match self {
            Self::HandOff(_) => Requirements::default(),
            Self::Saml(it) => it.requirements(),
        }
    }

    pub(super) async fn release(&self, core: &Core, account: &Account) -> Result<Release> {
        match self {
            Self::HandOff(it) => it.release(core, account).await,
            Self::Saml(it) => it.release(core, account).await,
        }
    }

    /// Makes the protocol's response. A protocol that takes part in single logout adds its party to
    /// `participants`.
    pub(super) async fn respond(
        &self,
        sso: &Sso,
        signed_in: &SignedIn,
        participants: &mut Participants,
        consented: ConsentedRelease,
        now: Time,
    ) -> Result<Response> {
        Ok(match self {
            Self::HandOff(it) => Response::HandOff(
                it.respond(&sso.core, &signed_in.account, consented, now)
                    .await?,
            ),
            Self::Saml(it) => {
                Response::Saml(it.respond(sso, signed_in, participants, consented, now)?)
            }
        })
    }

    pub(super) fn refuse(&self, sso: &Sso, refusal: Refusal, now: Time) -> Result<Response> {
        match self {
            Self::HandOff(_) => Ok(Response::Withheld),
            Self::Saml(it) => it.refuse(sso, refusal, now).map(Response::Saml),
        }
    }
}
