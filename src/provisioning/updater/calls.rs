//! Calls to update URLs. Each holds a thread, so their number is bounded, and a slow facility can
//! use up only its own share.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use tokio::sync::Semaphore;

use super::handshake::{self, Handshake};
use crate::{
    base::{clock, net::fetch::Call, sync::lock},
    parties::{Facility, PartyKey},
    provisioning::Provisioning,
};

const FOR_ONE_FACILITY: usize = 4;
const FOR_ALL: usize = 256;
const WAIT_FOR_PLACE: Duration = Duration::from_secs(10);

pub struct Places {
    by_facility: Mutex<HashMap<PartyKey, Arc<Semaphore>>>,
    in_all: Semaphore,
}

impl Default for Places {
    fn default() -> Self {
        Self {
            by_facility: Mutex::default(),
            in_all: Semaphore::new(FOR_ALL),
        }
    }
}

impl Places {
    fn of(&self, facility: &Facility) -> Arc<Semaphore> {
        let new = || Arc::new(Semaphore::new(FOR_ONE_FACILITY));
        let mut by_facility = lock(&self.by_facility);
        by_facility
            .entry(facility.key())
            .or_insert_with(new)
            .clone()
    }
}

/// Posts a form, and gives the text of a successful reply.
pub async fn post(
    provisioning: &Provisioning,
    facility: &Facility,
    form: String,
) -> Result<String> {
    let url = (facility.settings.update_url.clone()).context("there is no update URL")?;
    let places = &provisioning.updater_limits.calls;
    let own = places.of(facility);
    let both = async { (own.acquire().await, places.in_all.acquire().await) };
    let _held = (tokio::time::timeout(WAIT_FOR_PLACE, both).await)
        .context("earlier calls are still waiting for their answers")?;
    let call = Call {
        headers: vec![("content-type", "application/x-www-form-urlencoded".into())],
        body: form.into_bytes(),
        ..Call::new("POST", url)
    };
    let reply = provisioning.core.fetcher.call(call).await?;
    let status = reply.status;
    ensure!((200..300).contains(&status), "the status was {status}");
    // An editor may have left a byte-order mark before `<?php`.
    let text = String::from_utf8_lossy(&reply.body);
    Ok(text.trim_start_matches('\u{feff}').trim().to_owned())
}

/// Signs and posts one step of the handshake.
pub async fn post_step(
    provisioning: &Provisioning,
    facility: &Facility,
    shake: &Handshake<'_>,
    step: &str,
    order: i64,
    details: &[(&str, &str)],
) -> Result<String> {
    let message = shake.message(
        step,
        &provisioning.core.config.entity_id,
        order,
        details,
        clock::now(),
    )?;
    let keys = provisioning.core.keys.current();
    let sign = move || handshake::signed(&message, keys.signing_key()?);
    let form = tokio::task::spawn_blocking(sign).await??;
    post(provisioning, facility, form).await
}
