//! One refresh of an aggregate: fetch, verify, split, save. Whatever fails, the cached copy stays.

use std::{
    fs::{self, File},
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::{
    Federation,
    cache::{CacheWriter, CachedAggregate, Origin, Skipped},
    trust::{self, Pins},
};
use crate::{
    base::{
        cause,
        clock::{Time, rfc3339},
        net::fetch::Fetcher,
        os::files,
    },
    parties::PartyKey,
    saml::{self, Entity, MAX_AGGREGATE},
};

const FETCH_TIMEOUT: Duration = Duration::from_secs(600);

/// How the last refresh went.
#[derive(Serialize, Deserialize)]
pub(super) struct Attempt {
    version: u32,
    pub at: Time,
    pub refused: Option<String>,
}

impl Attempt {
    const VERSION: u32 = 1;

    pub fn last(federation: Federation) -> Option<Self> {
        let attempt: Self =
            serde_json::from_slice(&fs::read(federation.file("json")).ok()?).ok()?;
        (attempt.version == Self::VERSION).then_some(attempt)
    }
}

/// Refreshes an aggregate, and returns whether a new copy was saved. This blocks, and needs several
/// times the aggregate's size in memory.
///
/// With `allow_older`, the aggregate is fetched in any case, and may be older than the cached copy.
pub async fn refresh(federation: Federation<'_>, allow_older: bool, now: Time) -> Result<bool> {
    // Without the lock, a slower refresh could overwrite the newer copy of a faster one.
    let path = federation.file("lock");
    files::write_if_absent(&path, "", files::OWNER_ONLY)?;
    let lock_file = File::open(&path)?;
    lock_file.lock()?;

    let outcome = replace_copy(federation, allow_older, now).await;
    let attempt = Attempt {
        version: Attempt::VERSION,
        at: now,
        refused: outcome.as_ref().err().map(cause::describe),
    };
    files::write(
        &federation.file("json"),
        serde_json::to_vec(&attempt)?,
        files::OWNER_ONLY,
    )?;
    outcome
}

async fn replace_copy(federation: Federation<'_>, allow_older: bool, now: Time) -> Result<bool> {
    let url = federation
        .settings
        .metadata_url
        .as_ref()
        .context("it uses MDQ, so it has no aggregate")?;
    let pins = Pins::of(federation)?;
    let cached = CachedAggregate::open(federation)
        .ok()
        .flatten()
        .map(|cached| cached.origin);
    let cached = cached
        .filter(|cached| !allow_older && cached.url == url.as_str() && now < cached.valid_until);

    let mut call = trust::request(url.clone(), MAX_AGGREGATE);
    call.time_limit = FETCH_TIMEOUT;
    if let Some(cached) = &cached {
        call.headers
            .extend(cached.etag.clone().map(|tag| ("If-None-Match", tag)));
        call.headers.extend(
            cached
                .last_modified
                .clone()
                .map(|date| ("If-Modified-Since", date)),
        );
    }
    let reply = Fetcher::default()
        .call(call)
        .await
        .context("the aggregate cannot be fetched")?;
    match reply.status {
        200 => {}
        304 if cached.is_some() => return Ok(false),
        status => bail!("the server answered with status {status}"),
    }
    let [etag, last_modified] =
        ["ETag", "Last-Modified"].map(|name| reply.header(name).map(String::from));
    let signed = pins.verify(reply.body, MAX_AGGREGATE)?;

    let mut writer = CacheWriter::new();
    let root = saml::read_metadata(signed.xml.as_bytes(), now, |entity| match entity {
        Entity::Usable { sp, .. } if sp.entity_id == federation.config.entity_id => {
            writer.skipped.push(Skipped {
                entity_id: sp.entity_id,
                reason: "it has our own entityID".into(),
            })
        }
        Entity::Usable { sp, xml } => writer.add(&PartyKey::of(&sp.entity_id), &xml),
        Entity::Skipped { entity_id, reason } => writer.skipped.push(Skipped { entity_id, reason }),
    })?;
    let origin = Origin {
        url: url.to_string(),
        signer: signed.signer,
        etag,
        last_modified,
        loaded: now,
        created: root.created,
        valid_until: trust::valid_until(federation, &root, now)?,
        cache_seconds: root.cache_duration.map(|span| span.num_seconds()),
    };
    cached.map_or(Ok(()), |cached| refuse_rollback(&origin, &cached))?;
    writer.save(federation, origin)?;
    Ok(true)
}

/// Refuses an aggregate that is older than the cached copy. A replayed one would bring back the
/// keys that the federation has since withdrawn.
fn refuse_rollback(offered: &Origin, cached: &Origin) -> Result<()> {
    let (field, offered, cached) = match (offered.created, cached.created) {
        (Some(offered), Some(cached)) => ("creationInstant", offered, cached),
        _ => ("validUntil", offered.valid_until, cached.valid_until),
    };
    ensure!(
        offered >= cached,
        "the aggregate is older than the kept copy: its {field} is {}, and the copy's is {}",
        rfc3339(offered),
        rfc3339(cached)
    );
    Ok(())
}
