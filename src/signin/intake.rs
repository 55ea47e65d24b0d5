//! Where a sign-in begins: with a facility's request, or with a link at the centre.
//!
//! No account is known yet, so this is the one place whose log lines may name a facility.

use std::sync::Arc;

use super::{Flow, Pending, policy};
use crate::{
    bytes,
    centre::Centre,
    clock::Time,
    connectors::hand_off::Service,
    failure::{Failure, Result},
    federation::Facility,
    saml::{self, Inbound, Refusal},
};

/// SAML core, 8.3.7. The flow travels in URLs, so a longer name is cut, and then matches nobody.
const LONGEST_NAME: usize = 256;

pub async fn by_redirect(centre: &Centre, query: &str, now: Time) -> Result<Pending> {
    let inbound = Inbound::from_redirect(query).map_err(refused)?;
    requested(centre, inbound, saml::SSO_REDIRECT_PATH, now).await
}

pub async fn by_post(centre: &Centre, body: &[u8], now: Time) -> Result<Pending> {
    let inbound = Inbound::from_post(body).map_err(refused)?;
    requested(centre, inbound, saml::SSO_POST_PATH, now).await
}

/// `acs_url` and `target` are what Shibboleth calls `shire` and `target`.
pub async fn unsolicited(
    centre: &Centre,
    entity_id: &str,
    acs_url: Option<String>,
    target: Option<String>,
    now: Time,
) -> Result<Pending> {
    let facility = find(centre, entity_id, now).await?;
    // Anyone can make such a link, which would get round the facility's wish.
    if facility.sp.authn_requests_signed {
        return Err(Failure::invalid(
            "This facility requires signed requests, so please start at its own site.",
        ));
    }
    if target
        .as_ref()
        .is_some_and(|target| target.len() > saml::MAX_RELAY_STATE)
    {
        return Err(Failure::TooLarge(
            "The target (RelayState) is over the limit of 4 KiB.".into(),
        ));
    }
    let acs_url = acs_url.unwrap_or_else(|| facility.sp.default_acs().to_owned());
    if !facility.sp.has_acs(&acs_url) {
        return Err(Failure::invalid(
            "The address to return to is not in the facility's metadata.",
        ));
    }
    let flow = Flow {
        relay_state: target,
        ..plain_flow(&facility, acs_url, now)
    };
    Ok(Pending {
        flow,
        facility,
        service: None,
    })
}

/// A sign-in to a token hand-off service. `state` goes back to it with the token.
pub async fn hand_off(
    centre: &Centre,
    name: &str,
    state: Option<String>,
    now: Time,
) -> Result<Pending> {
    if state
        .as_ref()
        .is_some_and(|it| it.len() > saml::MAX_RELAY_STATE)
    {
        return Err(Failure::TooLarge(
            "State is over the limit of 4 KiB.".into(),
        ));
    }
    let service = Service::enabled(centre, name).await?;
    let facility = Arc::new(service.as_facility());
    let flow = Flow {
        service: Some(service.name.clone()),
        relay_state: state,
        ..plain_flow(&facility, facility.sp.default_acs().to_owned(), now)
    };
    Ok(Pending {
        flow,
        facility,
        service: Some(service),
    })
}

async fn requested(centre: &Centre, inbound: Inbound, path: &str, now: Time) -> Result<Pending> {
    let facility = find(centre, inbound.issuer(), now).await?;
    let request = (inbound.verify_authn_request(&facility.sp, &centre.config.url(path), now))
        .inspect_err(|_| {
            tracing::info!(
                facility = facility.entity_id(),
                "bad request from a facility"
            )
        })
        .map_err(refused)?;
    let name_kind = policy::requested_name_kind(&request, &facility);
    let plain = plain_flow(&facility, request.acs_url, now);
    let flow = Flow {
        request_id: Some(request.id),
        relay_state: request.relay_state,
        force_login: request.force_authn,
        passive: request.is_passive,
        name_kind: name_kind.unwrap_or(plain.name_kind),
        refusal: name_kind.is_none().then_some(Refusal::InvalidNameIdPolicy),
        context: request.requested_context.map(policy::known_classes_only),
        subject: request
            .subject
            .map(|subject| subject.value.chars().take(LONGEST_NAME + 1).collect()),
        attribute_service: request.attribute_service_index,
        ..plain
    };
    Ok(Pending {
        flow,
        facility,
        service: None,
    })
}

fn plain_flow(facility: &Facility, acs_url: String, now: Time) -> Flow {
    Flow {
        id: bytes::base64url(&bytes::random::<9>()),
        started: now,
        browser: None,
        entity_id: facility.entity_id().to_owned(),
        service: None,
        acs_url,
        request_id: None,
        relay_state: None,
        force_login: false,
        passive: false,
        name_kind: policy::default_name_kind(facility),
        context: None,
        subject: None,
        attribute_service: None,
        refusal: None,
        logged_in: None,
    }
}

async fn find(centre: &Centre, entity_id: &str, now: Time) -> Result<Arc<Facility>> {
    centre
        .facility(entity_id, now)
        .await
        .inspect_err(|failure| {
            // In an outage the person is about to try again, and would be the next to sign in.
            if !matches!(failure, Failure::Unavailable(_)) {
                let facility: String = entity_id.chars().take(256).collect();
                tracing::info!(facility, "request from a facility that cannot be served");
            }
        })
}

fn refused(error: saml::Error) -> Failure {
    let sentence = format!("The sign-in request cannot be used: {error}.");
    match error {
        saml::Error::TooLarge(_) => Failure::TooLarge(sentence),
        saml::Error::Crypto(_) => Failure::internal(error),
        _ => Failure::Invalid(sentence),
    }
}
