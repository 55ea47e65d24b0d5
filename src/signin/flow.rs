//! A sign-in in progress.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    Session,
    policy::{self, NameKind, Strength},
};
use crate::{
    centre::Centre,
    clock::{Span, Time},
    connectors::hand_off::Service,
    failure::{Failure, Result},
    federation::Facility,
    saml::{Refusal, RequestedContext},
    seal::Sealed,
};

/// Long enough to be called away from the login page.
const LIFETIME: Span = Span::hours(2);

/// What a facility asked for. Only `intake` makes one, from a request that passed its checks.
#[derive(Clone, Serialize, Deserialize)]
pub struct Flow {
    pub(super) id: String,
    #[serde(with = "chrono::serde::ts_seconds")]
    pub(super) started: Time,
    /// The browser that the flow belongs to, once we have seen its cookies.
    pub(super) browser: Option<String>,
    pub(super) entity_id: String,
    /// The name of a token hand-off service, if the sign-in is to one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) service: Option<String>,
    pub(super) acs_url: String,
    pub(super) request_id: Option<String>,
    pub(super) relay_state: Option<String>,
    pub(super) force_login: bool,
    pub(super) passive: bool,
    pub(super) name_kind: NameKind,
    pub(super) context: Option<RequestedContext>,
    pub(super) subject: Option<String>,
    /// The index of one of the facility's AttributeConsumingServices.
    pub(super) attribute_service: Option<u16>,
    /// Set when the request cannot be met, whoever signs in.
    pub(super) refusal: Option<Refusal>,
    /// The session that a password was typed for during this flow.
    pub(super) logged_in: Option<String>,
}

impl Sealed for Flow {
    const PURPOSE: &'static str = "flow/1";
}

/// A flow with its facility as that is now.
pub struct Pending {
    pub(super) flow: Flow,
    pub facility: Arc<Facility>,
    /// The token hand-off service that `facility` stands for.
    pub(super) service: Option<Service>,
}

impl Flow {
    pub fn browser(&self) -> Option<&str> {
        self.browser.as_deref()
    }

    pub fn started(&self) -> Time {
        self.started
    }

    /// Fails if the facility has been disabled or has dropped the endpoint since the flow began.
    pub async fn resume(self, centre: &Centre, now: Time) -> Result<Pending> {
        let (facility, service) = match &self.service {
            Some(name) => {
                let service = Service::enabled(centre, name).await?;
                (Arc::new(service.as_facility()), Some(service))
            }
            None => (centre.facility(&self.entity_id, now).await?, None),
        };
        if !facility.sp.has_acs(&self.acs_url) {
            return Err(Failure::invalid(
                "The facility has changed its address. Please start again there.",
            ));
        }
        Ok(Pending {
            flow: self,
            facility,
            service,
        })
    }
}

impl Pending {
    pub fn bind_to(&mut self, browser: String) {
        self.flow.browser = Some(browser);
    }

    pub fn note_login(&mut self, session: &Session) {
        self.flow.logged_in = Some(session.id.clone());
    }

    pub fn token(&self, centre: &Centre) -> Result<String> {
        centre.seal(&self.flow, self.flow.started + LIFETIME)
    }

    /// False if the facility asks for a class that only a password makes true.
    pub fn takes_passkey_alone(&self) -> bool {
        policy::authn_context(self.flow.context.as_ref(), Strength::PASSKEY_ALONE).is_some()
    }

    pub fn was_finished_in(&self, session: &Session) -> bool {
        session.finished_flows.contains(&self.flow.id)
    }
}
