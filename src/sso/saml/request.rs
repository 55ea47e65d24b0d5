//! What a facility has asked for, and what it would receive.

use std::sync::Arc;

use anyhow::Context;
use serde::{Deserialize, Serialize};

use super::{authn_context, refusal::Cause};
use crate::{
    authn::Strength,
    base::{clock::Time, failure::Result},
    directory::Account,
    parties::{
        Facility, NameKind, Parties, RelyingParty, identifiers,
        release::{self, Released},
    },
    saml::RequestedContext,
    services::core::Core,
    sso::{
        release::{Attribute, Release, SubjectName},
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
    /// Why the request cannot be met, whoever signs in.
    pub(super) refusal: Option<Cause>,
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
            name_kind: facility.default_name_kind(),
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
            needs_mail: request.name_kind == NameKind::Email,
        }
    }

    pub(in crate::sso) async fn release(&self, core: &Core, account: &Account) -> Result<Release> {
        let Self { request, facility } = self;
        let released = release::attributes(core, account, facility, request.attribute_service);
        let attribute = |Released { grant, values }| Attribute {
            name: grant.definition.name.to_owned(),
            origin: grant.definition.origin(),
            label: grant.definition.label.to_owned(),
            values,
        };
        Ok(Release {
            attributes: released.await?.into_iter().map(attribute).collect(),
            subject: self.subject_name(core, account)?,
        })
    }

    /// Returns the NameID for the consent page, unless it is transient.
    fn subject_name(&self, core: &Core, account: &Account) -> Result<Option<SubjectName>> {
        let kind = self.request.name_kind;
        let label = match kind {
            NameKind::Transient => return Ok(None),
            NameKind::Persistent => "The identifier by which this facility recognises you",
            NameKind::Email => "Your mail address, by which this facility recognises you",
            NameKind::Username => "Your username, by which this facility recognises you",
        };
        let value = identifiers::lasting_name(core, account, &self.facility, kind)?;
        let value = value.context("the account has no value for the NameID")?;
        Ok(Some(SubjectName { label, value }))
    }
}
