//! What facilities send to the logout endpoints. No cookie has been read yet, so the log may name
//! the sender of a bad message. It also names the facility that is refused; no request of a logout
//! logs an account.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::write;
use crate::{
    base::{
        clock::Time,
        crypto::seal::Sealed,
        failure::{Failure, Result},
    },
    parties::{Facility, PartyKey},
    saml::{self, Inbound, LogoutRequest, LogoutResponse, LogoutStatus, Outbound},
    sso::{Participants, Sso, saml::SubjectNames},
};

/// A message that has passed its checks. It is sealed to get from a POST to the GET that follows.
#[derive(Serialize, Deserialize)]
pub enum Message {
    Request(Initiator),
    /// A request that passed every check but has no signature. Only the person can confirm it.
    Unsigned(Initiator),
    Response(PartyKey, LogoutResponse),
    /// A response that failed its checks. It proves nothing, but the person must still be able to
    /// go on.
    BadResponse,
}

impl Sealed for Message {
    const PURPOSE: &'static str = "logout-message/1";
}

/// The facility that asked for the logout, and waits for the answer.
#[derive(Serialize, Deserialize)]
pub struct Initiator {
    pub(super) facility: PartyKey,
    request: LogoutRequest,
}

impl Message {
    /// Returns the failure that the person sees for an unusable message.
    pub fn refused(error: saml::Error) -> Failure {
        let sentence = format!(
            "The sign-out request cannot be used: {error}. You may still be signed in here."
        );
        match error {
            saml::Error::TooLarge(_) => Failure::TooLarge(sentence),
            _ => Failure::Invalid(sentence),
        }
    }

    /// Verifies a message that has arrived at `path`.
    pub async fn check(sso: &Sso, inbound: Inbound, path: &str, now: Time) -> Result<Self> {
        let key = PartyKey::of(inbound.issuer());
        let facility = participating_facility(sso, &key, now).await?;
        let endpoint = sso.core.config.url(path);
        let log_bad_message = |facility: &Facility, cause: &saml::Error| {
            let facility = facility.entity_id();
            tracing::info!(facility, %cause, "bad logout message from a facility");
        };
        if inbound.is_response() {
            let response = facility.and_then(|facility| {
                inbound
                    .verify_logout_response(&facility.sp, &endpoint, now)
                    .inspect_err(|cause| log_bad_message(&facility, cause))
                    .ok()
            });
            return Ok(response.map_or(Self::BadResponse, |it| Self::Response(key, it)));
        }
        let facility = facility.ok_or_else(|| {
            Failure::invalid(
                "The service that sent you here is unknown to us. You may still be signed in here.",
            )
        })?;
        if !inbound.is_signed() {
            let request = inbound
                .read_unsigned_logout_request(
                    &facility.sp,
                    &endpoint,
                    &sso.core.config.entity_id,
                    now,
                )
                .inspect_err(|cause| log_bad_message(&facility, cause))
                .map_err(Self::refused)?;
            tracing::info!(
                facility = facility.entity_id(),
                fix = "Have the facility sign its logout messages, with a key in its metadata.",
                "unsigned logout request, which the person must confirm"
            );
            return Ok(Self::Unsigned(Initiator {
                facility: key,
                request,
            }));
        }
        let keys = sso.core.keys.current();
        let pairs: Vec<_> = keys.signing.iter().map(|slot| &slot.key).collect();
        let request = inbound
            .verify_logout_request(
                &facility.sp,
                &endpoint,
                &sso.core.config.entity_id,
                &pairs,
                now,
            )
            .inspect_err(|cause| log_bad_message(&facility, cause))
            .map_err(Self::refused)?;
        Ok(Self::Request(Initiator {
            facility: key,
            request,
        }))
    }
}

impl Initiator {
    /// Returns whether the facility's request is about the person and browser of `participants`.
    pub async fn is_about(
        &self,
        sso: &Sso,
        participants: &Participants,
        now: Time,
    ) -> Result<bool> {
        let facility = participating_facility(sso, &self.facility, now).await?;
        let keys = &sso.core.keys.current();
        Ok(facility.as_deref().is_some_and(|facility| {
            SubjectNames {
                keys,
                participants,
                facility,
            }
            .match_request(&self.request)
        }))
    }

    /// Returns whether the request names a session, which only the facility and this browser know.
    pub(super) fn names_session(&self) -> bool {
        !self.request.session_indexes.is_empty()
    }

    /// Writes the response to a request that is not about this browser.
    pub async fn refuse(&self, sso: &Sso, now: Time) -> Result<Option<Outbound>> {
        let status = match self.request.name {
            Some(_) => LogoutStatus::UnknownPrincipal,
            None => LogoutStatus::ForeignName,
        };
        self.answer(sso, status, now).await
    }

    /// Writes the response to the facility, or returns `None` if it has nowhere to receive one.
    pub(super) async fn answer(
        &self,
        sso: &Sso,
        status: LogoutStatus,
        now: Time,
    ) -> Result<Option<Outbound>> {
        let Some(facility) = participating_facility(sso, &self.facility, now).await? else {
            return Ok(None);
        };
        if let Some(fix) = status.message() {
            let facility = facility.entity_id();
            tracing::info!(facility, fix, "logout request not fulfilled");
        }
        let relay_state = self.request.relay_state.as_deref();
        write(&sso.core, &facility, relay_state, now, |writer| {
            writer.response(&self.request.id, status)
        })
    }
}

/// Returns the facility if it can take part in a logout. One that was disabled after a sign-in
/// still can, because its sessions live on.
pub(super) async fn participating_facility(
    sso: &Sso,
    key: &PartyKey,
    now: Time,
) -> Result<Option<Arc<Facility>>> {
    match sso.parties.known_facility(key, now).await {
        Ok(facility) => Ok(facility.filter(|facility| !facility.has_expired(now))),
        Err(Failure::Invalid(_)) => Ok(None),
        Err(failure) => Err(failure),
    }
}
