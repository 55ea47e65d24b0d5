//! The end of a sign-in to a token hand-off service.

use serde::Serialize;

use super::{Pending, SignedIn, consent::Agreed};
use crate::{
    centre::Centre,
    clock::Time,
    connectors::hand_off::{self, Pair, Service},
    failure::Result,
};

/// The form that the browser posts to the service.
#[derive(Serialize)]
pub struct HandOff {
    pub url: String,
    pub pair: Pair,
    pub state: Option<String>,
}

pub(super) async fn make(
    centre: &Centre,
    Pending { flow, .. }: &Pending,
    service: &Service,
    SignedIn { account, .. }: &SignedIn,
    _: Agreed,
    now: Time,
) -> Result<HandOff> {
    let pair = hand_off::issue(centre, service, account, now).await?;
    if centre.config.privacy.log_facility_use {
        let (account, service) = (account.id.as_str(), service.name.as_str());
        tracing::info!(account, service, "token issued");
    }
    Ok(HandOff {
        url: flow.acs_url.clone(),
        pair,
        state: flow.relay_state.clone(),
    })
}
