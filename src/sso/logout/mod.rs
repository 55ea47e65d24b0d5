//! Single logout.
//!
//! 1. Each sign-in adds its facility to the browser's [`Participants`].
//! 2. A logout, asked for at the centre or in a facility's [`Message`], first ends our session.
//! 3. A [`LogoutRound`] then takes the browser to each other facility, and notes what each answers.
//! 4. The facility that asked gets its response.
//!
//! All of this is kept in the browser, sealed. Nothing here stores or logs an account or a session
//! together with a facility, or one facility together with another.

mod message;
mod round;

pub use self::{
    message::{Initiator, Message},
    round::LogoutRound,
};
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    parties::Facility,
    saml::{self, LogoutWriter, Outbound},
    services::core::Core,
};

/// Writes a signed logout message, or returns `None` if the facility has no logout endpoint that a
/// browser can reach.
fn write(
    core: &Core,
    facility: &Facility,
    relay_state: Option<&str>,
    now: Time,
    message: impl FnOnce(&LogoutWriter) -> Result<Outbound, saml::Error>,
) -> Result<Option<Outbound>> {
    let Some(endpoint) = facility.sp.logout_endpoint() else {
        return Ok(None);
    };
    let keys = core.keys.current();
    let writer = LogoutWriter {
        issuer: &core.config.entity_id,
        sp: &facility.sp,
        endpoint,
        relay_state,
        // Always RSA: implementations disagree on how an ECDSA signature is written in a query.
        key: keys.signing_key()?,
        now,
    };
    message(&writer).map(Some).map_err(Failure::internal)
}
