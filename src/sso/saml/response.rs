//! The signed response that the browser carries to the facility.

use anyhow::Context;
use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Serialize;

use super::{Resolved, SubjectNames, authn_context::class_to_assert, refusal::Cause};
use crate::{
    authn::{SignedIn, Strength},
    base::{
        clock::Time,
        failure::{Failure, Result},
        telemetry::metrics,
    },
    parties::release,
    saml::{self, Reply, Statement},
    services::core::Core,
    sso::{
        Participants, Sso,
        consent::ConsentedRelease,
        refusal_log::Timing,
        release::{Attribute, Release},
        requirements::Refusal,
    },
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
        sso: &Sso,
        signed_in: &SignedIn,
        participants: &mut Participants,
        consented: ConsentedRelease,
        now: Time,
    ) -> Result<Post> {
        let (Self { request, facility }, session) = (self, &signed_in.session);
        let core = &*sso.core;
        let Some(authn_context) = class_to_assert(request.context.as_ref(), signed_in.strength())
        else {
            return self.refuse_for(sso, Cause::WeakLogin, now);
        };
        let names = SubjectNames {
            keys: &core.keys.current(),
            participants,
            facility,
        };
        let Release {
            attributes,
            subject,
        } = consented.into_release();
        let lasting = subject.map(|name| (request.name_kind, name.value));
        // The requested subject is compared only after consent, or a facility could probe for who
        // is here.
        let Some(entry) = names.new_entry(lasting, request.subject.as_deref()) else {
            return self.refuse_for(sso, Cause::OtherSubject, now);
        };
        let (name_id, session_index) = (names.name_id(&entry), names.session_index());
        participants.add(entry);
        let attributes = self.encode(core, &attributes)?;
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
            reply.success(&statement, facility.signing(), facility.settings.encryption)
        })
        .inspect(|_| metrics::ASSERTIONS.count())
    }

    /// Puts each consented attribute under the names by which the facility wants it.
    fn encode(&self, core: &Core, consented: &[Attribute]) -> Result<Vec<saml::Attribute>> {
        let grants = release::grants(&core.config, &self.facility, self.request.attribute_service)?;
        let encode = |attribute: &Attribute| {
            let grant = grants
                .iter()
                .find(|it| it.definition.name == attribute.name)?;
            Some(grant.encode(&attribute.values))
        };
        Ok(consented.iter().filter_map(encode).flatten().collect())
    }

    pub(in crate::sso) fn refuse(&self, sso: &Sso, refusal: Refusal, now: Time) -> Result<Post> {
        let context = self.request.context.as_ref();
        let can_be_met = class_to_assert(context, Strength::PASSWORD_AND_FACTOR).is_some();
        let cause = match refusal {
            Refusal::Unsupported => self
                .request
                .refusal
                .context("a request is refused for no cause")?,
            Refusal::WeakLogin if can_be_met => Cause::WeakLogin,
            Refusal::WeakLogin => Cause::UnknownContext,
            Refusal::InteractionRequired => Cause::InteractionRequired,
            Refusal::ConsentDeclined => Cause::ConsentDeclined,
        };
        self.refuse_for(sso, cause, now)
    }

    fn refuse_for(&self, sso: &Sso, cause: Cause, now: Time) -> Result<Post> {
        let explanation = cause.explain();
        let timing = match sso.core.config.privacy.log_facility_use {
            true => Timing::Now,
            false => cause.timing(),
        };
        sso.refusals
            .note(self.facility.entity_id(), explanation, timing);
        self.write(&sso.core, now, |reply| {
            reply.refusal(cause.status(), explanation.cause)
        })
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
