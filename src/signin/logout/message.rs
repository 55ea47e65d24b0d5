//! What facilities send to the logout endpoints. No cookie has been read yet, so the log may name
//! the sender of a bad message.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Visited, write};
use crate::{
    centre::Centre,
    clock::Time,
    failure::{Failure, Result},
    federation::{Facility, FacilityKey},
    saml::{self, Inbound, LogoutRequest, LogoutResponse, LogoutStatus, Outbound},
    seal::Sealed,
};

/// A message that has passed its checks. It is sealed to get from a POST to the GET that follows.
#[derive(Serialize, Deserialize)]
pub enum Message {
    Request(Initiator),
    Response(FacilityKey, LogoutResponse),
    /// A response that proves nothing. The person must still get on.
    BadResponse,
}

impl Sealed for Message {
    const PURPOSE: &'static str = "logout-message/1";
}

/// The facility that asked for the logout, and waits for the answer.
#[derive(Serialize, Deserialize)]
pub struct Initiator {
    pub(super) facility: FacilityKey,
    request: LogoutRequest,
}

impl Message {
    pub fn refused(error: saml::Error) -> Failure {
        let sentence = format!(
            "The sign-out request cannot be used: {error}. You may still be signed in here."
        );
        match error {
            saml::Error::TooLarge(_) => Failure::TooLarge(sentence),
            _ => Failure::Invalid(sentence),
        }
    }

    /// `path` is where the message arrived.
    pub async fn check(centre: &Centre, inbound: Inbound, path: &str, now: Time) -> Result<Self> {
        let key = FacilityKey::of(inbound.issuer());
        let facility = reachable(centre, &key, now).await?;
        let endpoint = centre.config.url(path);
        let complain = |facility: &Facility, cause: &saml::Error| {
            let facility = facility.entity_id();
            tracing::info!(facility, %cause, "bad logout message from a facility");
        };
        if inbound.is_response() {
            let response = facility.and_then(|facility| {
                (inbound.verify_logout_response(&facility.sp, &endpoint, now))
                    .inspect_err(|cause| complain(&facility, cause))
                    .ok()
            });
            return Ok(response.map_or(Self::BadResponse, |it| Self::Response(key, it)));
        }
        let facility = facility.ok_or_else(|| {
            Failure::invalid(
                "The service that sent you here is unknown to us. You may still be signed in here.",
            )
        })?;
        let keys = centre.keys.current();
        let pairs: Vec<_> = keys.signing.iter().map(|slot| &slot.key).collect();
        let request = inbound
            .verify_logout_request(
                &facility.sp,
                &endpoint,
                &centre.config.entity_id,
                &pairs,
                now,
            )
            .inspect_err(|cause| complain(&facility, cause))
            .map_err(Self::refused)?;
        Ok(Self::Request(Initiator {
            facility: key,
            request,
        }))
    }
}

impl Initiator {
    pub async fn means(&self, centre: &Centre, visited: &Visited, now: Time) -> Result<bool> {
        let facility = reachable(centre, &self.facility, now).await?;
        Ok(facility.is_some_and(|facility| visited.is_meant_by(centre, &facility, &self.request)))
    }

    /// None if the facility has nowhere to receive it.
    pub async fn answer(
        &self,
        centre: &Centre,
        status: LogoutStatus,
        now: Time,
    ) -> Result<Option<Outbound>> {
        let Some(facility) = reachable(centre, &self.facility, now).await? else {
            return Ok(None);
        };
        let relay_state = self.request.relay_state.as_deref();
        write(centre, &facility, relay_state, now, |writer| {
            writer.response(&self.request.id, status)
        })
    }
}

/// A facility that was disabled after a sign-in still takes part: its sessions live on.
pub(super) async fn reachable(
    centre: &Centre,
    key: &FacilityKey,
    now: Time,
) -> Result<Option<Arc<Facility>>> {
    match centre.known_facility(key, now).await {
        Ok(facility) => Ok(facility.filter(|facility| !facility.has_expired(now))),
        Err(Failure::Invalid(_)) => Ok(None),
        Err(failure) => Err(failure),
    }
}
