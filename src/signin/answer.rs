//! The signed response that the browser carries to the facility.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Serialize;

use super::{Pending, SignedIn, consent::Agreed, hand_off::HandOff, logout::Visited};
use crate::{
    centre::Centre,
    clock::Time,
    failure::{Failure, Result},
    federation::release::Released,
    metrics,
    saml::{self, Attribute, Refusal, Reply, Statement},
};

pub enum Answer {
    Saml(Post),
    HandOff(HandOff),
    /// A token hand-off service has no way to be told of a refusal.
    Withheld,
}

/// The fields of the HTTP-POST binding.
#[derive(Serialize)]
pub struct Post {
    pub acs_url: String,
    pub saml_response: String,
    pub relay_state: Option<String>,
}

pub(super) fn success(
    centre: &Centre,
    pending: &Pending,
    signed_in: &SignedIn,
    visited: &mut Visited,
    agreed: Agreed,
    authn_context: &str,
    now: Time,
) -> Result<Answer> {
    let (Pending { flow, facility, .. }, session) = (pending, &signed_in.session);
    let release = agreed.into_release();
    // Compared only after consent, or a facility could probe for who is here.
    let Some(name_id) = visited.add(centre, facility, flow.name_kind, flow.subject.as_deref())
    else {
        return refusal(centre, pending, Refusal::UnknownPrincipal, now);
    };
    let attributes: Vec<Attribute> = release.attributes.into_iter().map(attribute).collect();
    if centre.config.privacy.log_facility_use {
        tracing::info!(
            account = session.account.as_str(),
            facility = facility.entity_id(),
            "assertion issued"
        );
    }
    let statement = Statement {
        name_id: &name_id,
        session_index: &visited.session_index(facility),
        authn_instant: session.authenticated_at,
        // Counted from now, or a facility could end its session minutes after it began.
        session_expires: now + centre.config.session.lifetime.0,
        authn_context,
        attributes: &attributes,
    };
    write(centre, pending, now, |reply| {
        reply.success(&statement, facility.settings.encryption)
    })
    .inspect(|_| metrics::ASSERTIONS.count())
}

pub(super) fn refusal(
    centre: &Centre,
    pending: &Pending,
    refusal: Refusal,
    now: Time,
) -> Result<Answer> {
    if pending.service.is_some() {
        return Ok(Answer::Withheld);
    }
    write(centre, pending, now, |reply| reply.refusal(refusal))
}

fn write(
    centre: &Centre,
    Pending { flow, facility, .. }: &Pending,
    now: Time,
    response: impl FnOnce(&Reply) -> Result<String, saml::Error>,
) -> Result<Answer> {
    let keys = centre.keys.current();
    let reply = Reply {
        issuer: &centre.config.entity_id,
        sp: &facility.sp,
        acs_url: &flow.acs_url,
        in_response_to: flow.request_id.as_deref(),
        key: facility.sp.choose_signing_key(&keys)?,
        now,
    };
    Ok(Answer::Saml(Post {
        acs_url: flow.acs_url.clone(),
        saml_response: STANDARD.encode(response(&reply).map_err(Failure::internal)?),
        relay_state: flow.relay_state.clone(),
    }))
}

fn attribute(Released { definition, values }: Released) -> Attribute {
    Attribute {
        name: definition.name.into(),
        friendly_name: definition.friendly_name.into(),
        values,
    }
}
