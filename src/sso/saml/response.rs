//! The signed response that the browser carries to the facility.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Serialize;

use super::{Resolved, SubjectNames, authn_context::class_to_assert};
use crate::{
    authn::SignedIn,
    base::{
        clock::Time,
        failure::{Failure, Result},
        telemetry::metrics,
    },
    saml::{self, Reply, Statement},
    services::core::Core,
    sso::{Participants, consent::ConsentedRelease, release::Attribute, requirements::Refusal},
};

/// The fields of the HTTP-POST binding.
#[derive(Serialize)]
pub struct Post {
    pub acs_url: String,
    pub saml_response: String,
    pub relay_state: Option<String>,
}

impl Resolved {
    pub(in crate::sso) fn respond(
        &self,
        core: &Core,
        signed_in: &SignedIn,
        participants: &mut Participants,
        consented: ConsentedRelease,
        now: Time,
    ) -> Result<Post> {
        let (Self { request, facility }, session) = (self, &signed_in.session);
        let Some(authn_context) = class_to_assert(request.context.as_ref(), signed_in.strength())
        else {
            return self.refuse(core, Refusal::WeakLogin, now);
        };
        let names = SubjectNames {
            keys: &core.keys.current(),
            participants,
            facility,
        };
        // The requested subject is compared only after consent, or a facility could probe for who
        // is here.
        let Some(entry) = names.new_entry(request.name_kind, request.subject.as_deref()) else {
            return self.write(core, now, |reply| {
                reply.refusal(saml::Refusal::UnknownPrincipal)
            });
        };
        let (name_id, session_index) = (names.name_id(&entry), names.session_index());
        participants.add(entry);
        let attributes = consented.into_release().attributes;
        let attributes: Vec<_> = attributes.into_iter().map(attribute).collect();
        if core.config.privacy.log_facility_use {
            tracing::info!(
                account = session.account.as_str(),
                facility = facility.entity_id(),
                "assertion issued"
            );
        }
        let statement = Statement {
            name_id: &name_id,
            session_index: &session_index,
            authn_instant: session.authenticated_at,
            // Counted from now, or a facility could end its session minutes after it began.
            session_expires: now + core.config.session.lifetime.0,
            authn_context,
            attributes: &attributes,
        };
        self.write(core, now, |reply| {
            reply.success(&statement, facility.settings.encryption)
        })
        .inspect(|_| metrics::ASSERTIONS.count())
    }

    pub(in crate::sso) fn refuse(&self, core: &Core, refusal: Refusal, now: Time) -> Result<Post> {
        let status = match refusal {
            Refusal::Unsupported => self.request.refusal.unwrap_or(saml::Refusal::RequestDenied),
            Refusal::WeakLogin => saml::Refusal::NoAuthnContext,
            Refusal::InteractionRequired => saml::Refusal::NoPassive,
            Refusal::ConsentDeclined => saml::Refusal::RequestDenied,
        };
        self.write(core, now, |reply| reply.refusal(status))
    }

    fn write(
        &self,
        core: &Core,
        now: Time,
        response: impl FnOnce(&Reply) -> Result<String, saml::Error>,
    ) -> Result<Post> {
        let (Self { request, facility }, keys) = (self, core.keys.current());
        let reply = Reply {
            issuer: &core.config.entity_id,
            sp: &facility.sp,
            acs_url: &request.acs_url,
            in_response_to: request.request_id.as_deref(),
            key: facility.sp.choose_signing_key(&keys)?,
            now,
        };
        Ok(Post {
            acs_url: request.acs_url.clone(),
            saml_response: STANDARD.encode(response(&reply).map_err(Failure::internal)?),
            relay_state: request.relay_state.clone(),
        })
    }
}

fn attribute(released: Attribute) -> saml::Attribute {
    saml::Attribute {
        name: released.name.into(),
        friendly_name: released.friendly_name.into(),
        values: released.values,
    }
}
