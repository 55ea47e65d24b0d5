//! A ping is a challenge about a person who does not exist. It takes the path of a real one through
//! the facility, yet its outcome says nothing about anybody, so it may be stored and logged.

use anyhow::ensure;
use futures_util::future::join_all;
use uuid::Uuid;

use super::{
    calls,
    handshake::{self, CHALLENGE, Handshake},
    legacy,
};
use crate::{
    base::{bytes, clock::Time, failure::Result},
    parties::{self, Facility, manage},
    provisioning::Provisioning,
};

/// Pings every update URL, and records for the facility manager which ones answer.
pub async fn record_all(provisioning: &Provisioning, now: Time) -> Result<()> {
    let facilities = parties::update_recipients(&provisioning.core, now).await?;
    let recorded = facilities
        .iter()
        .map(|facility| record(provisioning, facility, now));
    join_all(recorded).await.into_iter().collect()
}

async fn record(provisioning: &Provisioning, facility: &Facility, now: Time) -> Result<()> {
    match ping(provisioning, facility, now).await {
        Ok(()) => manage::ping::record_success(&provisioning.core, &facility.key(), now).await,
        Err(cause) => {
            let (facility, cause) = (facility.entity_id(), format!("{cause:#}"));
            tracing::warn!(facility, cause, "an update URL did not answer the ping");
            Ok(())
        }
    }
}

pub(super) async fn all_answer(
    provisioning: &Provisioning,
    facilities: &[Facility],
    now: Time,
) -> bool {
    let pings = facilities
        .iter()
        .map(|facility| ping(provisioning, facility, now));
    join_all(pings).await.iter().all(Result::is_ok)
}

async fn ping(provisioning: &Provisioning, facility: &Facility, now: Time) -> anyhow::Result<()> {
    let nobody = Uuid::new_v4().to_string();
    let is_answer = if facility.settings.legacy {
        let form = legacy::challenge(&nobody, &Uuid::new_v4().to_string());
        legacy::is_answer(&calls::post(provisioning, facility, form).await?)
    } else {
        let nonce = bytes::random_id();
        let handshake = Handshake {
            key: &nobody,
            facility: facility.entity_id(),
            nonce: &nonce,
        };
        let order = now.timestamp_millis();
        let reply =
            calls::post_step(provisioning, facility, &handshake, CHALLENGE, order, &[]).await?;
        handshake::is_answer(&reply)
    };
    ensure!(is_answer, "the reply is not an answer to a challenge");
    Ok(())
}
