//! Where a SAML sign-in begins: with a facility's request, or with a link at the centre.
//!
//! No account is known yet, so log lines here may name a facility.

use std::sync::Arc;

use super::{Request, Resolved, authn_context, name_id};
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    parties::Facility,
    saml::{self, Inbound},
    sso::Sso,
};

/// The longest NameID (SAML core, 8.3.7). The request travels in URLs, so a longer name is cut, and
/// then matches nobody.
const MAX_NAME_ID_CHARS: usize = 256;

pub async fn by_redirect(sso: &Sso, query: &str, now: Time) -> Result<Resolved> {
    let inbound = Inbound::from_redirect(query).map_err(refused)?;
    requested(sso, inbound, saml::SSO_REDIRECT_PATH, now).await
}

pub async fn by_post(sso: &Sso, body: &[u8], now: Time) -> Result<Resolved> {
    let inbound = Inbound::from_post(body).map_err(refused)?;
    requested(sso, inbound, saml::SSO_POST_PATH, now).await
}

/// Takes an IdP-initiated sign-in. `acs_url` and `target` are what Shibboleth calls `shire` and
/// `target`.
pub async fn unsolicited(
    sso: &Sso,
    entity_id: &str,
    acs_url: Option<String>,
    target: Option<String>,
    now: Time,
) -> Result<Resolved> {
    let facility = find(sso, entity_id, now).await?;
    // Anyone can make such a link, which would get round the facility's demand for signed requests.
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
    let request = Request {
        relay_state: target,
        ..Request::unsolicited(&facility, acs_url)
    };
    Ok(Resolved { request, facility })
}

async fn requested(sso: &Sso, inbound: Inbound, path: &str, now: Time) -> Result<Resolved> {
    let facility = find(sso, inbound.issuer(), now).await?;
    let request = inbound
        .verify_authn_request(&facility.sp, &sso.core.config.url(path), now)
        .inspect_err(|_| {
            tracing::info!(
                facility = facility.entity_id(),
                "bad request from a facility"
            )
        })
        .map_err(refused)?;
    let name_kind = name_id::requested_name_kind(&sso.core.config, &request, &facility);
    let plain = Request::unsolicited(&facility, request.acs_url);
    let request = Request {
        request_id: Some(request.id),
        relay_state: request.relay_state,
        force_login: request.force_authn,
        passive: request.is_passive,
        name_kind: name_kind.unwrap_or(plain.name_kind),
        refusal: name_kind.err(),
        context: request
            .requested_context
            .map(authn_context::known_classes_only),
        subject: request
            .subject
            .map(|subject| subject.value.chars().take(MAX_NAME_ID_CHARS + 1).collect()),
        attribute_service: request.attribute_service_index,
        ..plain
    };
    Ok(Resolved { request, facility })
}

async fn find(sso: &Sso, entity_id: &str, now: Time) -> Result<Arc<Facility>> {
    sso.parties
        .facility(entity_id, now)
        .await
        .inspect_err(|failure| {
            // An outage is not logged: the person is about to try again, and would be the next to
            // sign in.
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
