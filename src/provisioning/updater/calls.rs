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

const MAX_CALLS_PER_FACILITY: usize = 4;
const MAX_CALLS: usize = 256;
const PERMIT_TIMEOUT: Duration = Duration::from_secs(10);

/// Bounds the concurrent calls, to each facility and in total.
pub struct CallLimits {
    by_facility: Mutex<HashMap<PartyKey, Arc<Semaphore>>>,
    total: Semaphore,
}

impl Default for CallLimits {
    fn default() -> Self {
        Self {
            by_facility: Mutex::default(),
            total: Semaphore::new(MAX_CALLS),
        }
    }
}

impl CallLimits {
    fn of(&self, facility: &Facility) -> Arc<Semaphore> {
        let new = || Arc::new(Semaphore::new(MAX_CALLS_PER_FACILITY));
        let mut by_facility = lock(&self.by_facility);
        by_facility
            .entry(facility.key())
            .or_insert_with(new)
            .clone()
    }
}

/// Posts a form, and returns the text of a successful reply.
pub async fn post(
    provisioning: &Provisioning,
    facility: &Facility,
    form: String,
) -> Result<String> {
    let url = facility
        .settings
        .update_url
        .clone()
        .context("there is no update URL")?;
    let limits = &provisioning.updater_limits.calls;
    let own = limits.of(facility);
    let both = async { (own.acquire().await, limits.total.acquire().await) };
    let _permits = tokio::time::timeout(PERMIT_TIMEOUT, both)
        .await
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
    handshake: &Handshake<'_>,
    step: &str,
    order: i64,
    details: &[(&str, &str)],
) -> Result<String> {
    let core = &provisioning.core;
    let message = handshake.message(step, &core.config.entity_id, order, details, clock::now())?;
    let keys = core.keys.current();
    let sign = move || handshake::signed(&message, keys.signing_key()?);
    let form = tokio::task::spawn_blocking(sign).await??;
    post(provisioning, facility, form).await
}
