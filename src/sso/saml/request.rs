//! What a facility has asked for, and what it would receive.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    authn_context,
    name_id::{self, NameKind},
};
use crate::{
    authn::Strength,
    base::{clock::Time, failure::Result},
    directory::Account,
    parties::{
        Facility, Parties, RelyingParty, identifiers,
        release::{self, Released},
    },
    saml::{Refusal, RequestedContext},
    services::core::Core,
    sso::{
        release::{Attribute, Release},
        requirements::Requirements,
    },
};

/// An AuthnRequest that has passed its checks, or an unsolicited sign-in. Only `receive` makes one.
#[derive(Clone, Serialize, Deserialize)]
pub struct Request {
    pub(super) entity_id: String,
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
    /// The status to refuse with, if the request cannot be met, whoever signs in.
    pub(super) refusal: Option<Refusal>,
}

/// A request with its facility as that is now.
pub struct Resolved {
    pub(in crate::sso) request: Request,
    pub(in crate::sso) facility: Arc<Facility>,
}

impl Request {
    pub(super) fn unsolicited(facility: &Facility, acs_url: String) -> Self {
        Self {
            entity_id: facility.entity_id().to_owned(),
            acs_url,
            request_id: None,
            relay_state: None,
            force_login: false,
            passive: false,
            name_kind: name_id::default_name_kind(facility),
            context: None,
            subject: None,
            attribute_service: None,
            refusal: None,
        }
    }

    /// Looks the facility up again. Fails if it has been disabled, or has dropped the endpoint,
    /// since it asked.
    pub(in crate::sso) async fn resolve(self, parties: &Parties, now: Time) -> Result<Resolved> {
        let facility = parties.facility(&self.entity_id, now).await?;
        if !facility.sp.has_acs(&self.acs_url) {
            return Err(RelyingParty::endpoint_changed());
        }
        Ok(Resolved {
            request: self,
            facility,
        })
    }
}

impl Resolved {
    pub(in crate::sso) fn requirements(&self) -> Requirements {
        let (request, context) = (&self.request, self.request.context.as_ref());
        let is_accepted =
            |login: &Strength| authn_context::class_to_assert(context, *login).is_some();
        Requirements {
            is_unsupported: request.refusal.is_some(),
            force_login: request.force_login,
            passive: request.passive,
            accepted: Strength::all().filter(is_accepted).collect(),
            names_mfa: authn_context::names_mfa(context),
        }
    }

    pub(in crate::sso) fn release(&self, core: &Core, account: &Account) -> Result<Release> {
        let Self { request, facility } = self;
        let released =
            release::attributes_for_service(core, account, facility, request.attribute_service)?;
        let attribute = |Released { definition, values }| Attribute {
            name: definition.name,
            friendly_name: definition.friendly_name,
            label: definition.label,
            values,
        };
        let persistent_id =
            || identifiers::persistent_name_id(&core.keys.current(), &account.id, facility);
        Ok(Release {
            attributes: released.into_iter().map(attribute).collect(),
            persistent_id: (request.name_kind == NameKind::Persistent).then(persistent_id),
        })
    }
}
