//! Asking a metadata query (MDQ) server for one service provider.
//!
//! Any visitor can cause a query, so their rate is limited and both caches are bounded. Answers
//! stay in memory, with no time of use, and the log names no entity: neither tells who went where.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::{
    Federation,
    trust::{self, Pins},
};
use crate::{
    base::{
        clock::{Span, Time},
        failure::{self, Failure},
        net::fetch::Fetcher,
        rate_limit::RateLimiter,
        sync::lock,
    },
    parties::{Facility, PartyKey},
    saml::{self, Entity, MAX_ENTITY},
};

const MAX_CACHED: usize = 1024;
const BURST: u32 = 20;
const QUERY_INTERVAL: Span = Span::milliseconds(500);
/// The shortest time that any outcome is cached, unless `refresh` is shorter.
const MIN_TTL: Span = Span::minutes(1);
/// The length limit of an ETag that we keep, in bytes.
const MAX_ETAG: usize = 256;

pub struct Mdq {
    known: Mutex<Cache<Answer>>,
    absent: Mutex<Cache<Absence>>,
    /// Limits the queries. Unknown entities have their own allowance, so that made-up names cannot
    /// stop known ones from being renewed.
    queries: RateLimiter,
}

/// A verified answer. A 304 renews it as it is, so its signed `validUntil` still ends it.
#[derive(Clone)]
pub struct Answer {
    facility: Arc<Facility>,
    cache_duration: Option<Span>,
    etag: Option<String>,
}

#[derive(Clone, Copy)]
enum Absence {
    NotFound,
    NoAnswer,
}

impl Default for Mdq {
    fn default() -> Self {
        Self {
            known: Mutex::new(Cache(HashMap::new())),
            absent: Mutex::new(Cache(HashMap::new())),
            queries: RateLimiter::new(BURST, QUERY_INTERVAL),
        }
    }
}

impl Mdq {
    pub async fn find(
        &self,
        federation: Federation<'_>,
        fetcher: &Fetcher,
        key: &PartyKey,
        now: Time,
    ) -> failure::Result<Option<Arc<Facility>>> {
        let max_ttl = federation.settings.refresh.0;
        let min_ttl = MIN_TTL.min(max_ttl);
        let known = lock(&self.known)
            .get(key)
            .filter(|(it, _)| !it.facility.has_expired(now));
        let absent = lock(&self.absent).get(key);
        let known = match (known, absent) {
            (Some((answer, until)), _) if now < until => return Ok(Some(answer.facility)),
            (None, Some((absence, until))) if now < until => return absence.outcome(),
            (known, _) => known.map(|(answer, _)| answer),
        };
        if self.queries.take(known.is_some(), now).is_err() {
            return known.map(|it| Some(it.facility)).ok_or_else(unavailable);
        }
        if let Some(answer) = &known {
            // Other requests use it during the query, and go on using it if the server fails.
            lock(&self.known).put(key, answer.clone(), now + min_ttl);
        }
        let absence = match query(federation, fetcher, key, known.as_ref(), now).await {
            Ok(Some(answer)) => {
                let is_newer =
                    |known: &Answer| answer.facility.sp.valid_until < known.facility.sp.valid_until;
                let answer = known.filter(is_newer).unwrap_or(answer);
                let ttl = answer.cache_duration.unwrap_or(max_ttl);
                lock(&self.known).put(key, answer.clone(), now + ttl.clamp(min_ttl, max_ttl));
                return Ok(Some(answer.facility));
            }
            Ok(None) => Absence::NotFound,
            Err(_) => {
                // The cause could quote the entity, and this request may know an account.
                tracing::warn!("an MDQ query failed; `federation lookup ENTITY_ID` says why");
                if let Some(known) = known {
                    return Ok(Some(known.facility));
                }
                Absence::NoAnswer
            }
        };
        lock(&self.known).0.remove(key);
        lock(&self.absent).put(key, absence, now + min_ttl);
        absence.outcome()
    }
}

impl Absence {
    fn outcome(self) -> failure::Result<Option<Arc<Facility>>> {
        match self {
            Self::NotFound => Ok(None),
            Self::NoAnswer => Err(unavailable()),
        }
    }
}

fn unavailable() -> Failure {
    Failure::Unavailable(
        "another federation's MDQ server gave no usable answer, or was asked too often".into(),
    )
}

/// Queries the server. Returns `None` if it has no such usable service provider. `held` is an
/// earlier answer that has not expired, which the server may confirm instead of sending it again.
pub async fn query(
    federation: Federation<'_>,
    fetcher: &Fetcher,
    key: &PartyKey,
    held: Option<&Answer>,
    now: Time,
) -> Result<Option<Answer>> {
    let mut url = federation
        .settings
        .mdq_url
        .clone()
        .context("it has no mdq_url")?;
    // SAML profile for MDQ, 2.2.2. We ask by SHA-1, so no text from a visitor reaches the server.
    url.path_segments_mut()
        .map_err(|()| anyhow!("mdq_url has no path"))?
        .pop_if_empty()
        .extend(["entities", &format!("{{sha1}}{}", key.as_str())]);
    let mut call = trust::request(url, MAX_ENTITY as u64);
    let held_etag = held.and_then(|held| held.etag.as_ref());
    (call.headers).extend(held_etag.map(|tag| ("If-None-Match", tag.clone())));
    let reply = fetcher.call(call).await?;
    match reply.status {
        200 => {}
        304 if held_etag.is_some() => return Ok(held.cloned()),
        404 => return Ok(None),
        status => bail!("the server answered with status {status}"),
    }
    let etag = (reply.header("ETag"))
        .filter(|tag| (1..=MAX_ETAG).contains(&tag.len()))
        .map(String::from);
    let pins = Pins::of(federation)?;
    let (root, entities) = tokio::task::spawn_blocking(move || {
        let signed = pins.verify(reply.body, MAX_ENTITY as u64)?;
        let mut entities = Vec::new();
        let root = saml::read_metadata(signed.xml.as_bytes(), now, |it| entities.push(it))?;
        anyhow::Ok((root, entities))
    })
    .await??;
    trust::valid_until(federation, &root, now)?;

    let Ok([entity]) = <[Entity; 1]>::try_from(entities) else {
        bail!("the answer does not hold exactly one entity");
    };
    let (entity_id, sp) = match entity {
        Entity::Usable { sp, .. } => (sp.entity_id.clone(), Some(*sp)),
        Entity::Skipped { entity_id, .. } => (entity_id, None),
    };
    ensure!(
        PartyKey::of(&entity_id) == *key,
        "the answer is about another entity"
    );
    Ok(sp.map(|sp| Answer {
        facility: federation.facility(sp),
        cache_duration: root.cache_duration,
        etag,
    }))
}

/// A bounded cache of values, each with the time at which to query again.
struct Cache<T>(HashMap<PartyKey, (T, Time)>);

impl<T: Clone> Cache<T> {
    fn get(&self, key: &PartyKey) -> Option<(T, Time)> {
        self.0.get(key).cloned()
    }

    fn put(&mut self, key: &PartyKey, value: T, until: Time) {
        self.0.insert(key.clone(), (value, until));
        if self.0.len() > MAX_CACHED {
            let stalest = self.0.iter().min_by_key(|(_, (_, until))| *until);
            if let Some(stalest) = stalest.map(|(key, _)| key.clone()) {
                self.0.remove(&stalest);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::clock;

    #[test]
    fn a_full_cache_drops_its_stalest_entry() {
        let mut cache = Cache(HashMap::new());
        let key = |number: usize| PartyKey::of(&number.to_string());
        for number in 0..=MAX_CACHED {
            cache.put(
                &key(number),
                (),
                clock::sample() + Span::seconds(number as i64),
            );
        }
        assert_eq!(cache.0.len(), MAX_CACHED);
        assert!(cache.get(&key(0)).is_none() && cache.get(&key(1)).is_some());
    }
}
