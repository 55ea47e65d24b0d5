//! Metadata from a URL, and keeping it fresh.
//!
//! There is one feed for a URL, however many facilities came from it. A node claims a feed that is
//! due by moving its due time, in one atomic write. A refresh only replaces the metadata of the
//! facilities that name the feed, so it can neither add an entityID nor change one.

use std::{collections::HashMap, time::Duration};

use serde::{Deserialize, Serialize};

use super::{
    changes::web_url,
    offer::{Offer, OfferedEntity},
    source::{Pin, Source},
};
use crate::{
    base::{
        bytes,
        clock::{Span, Time},
        failure::{Failure, Result},
        net::fetch::{self, Call},
        sync::run_blocking_and_trim,
    },
    directory::{Among, OnDamage, Record, Stored, Update},
    parties::{Parties, facility::FacilityRecord, local, release},
    saml::{self, ServiceProvider},
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

const REFRESH_AFTER: Span = Span::hours(1);
const RETRY_AFTER: Span = Span::minutes(10);
const TIME_LIMIT: Duration = Duration::from_secs(10);
const AGGREGATE_TIME_LIMIT: Duration = Duration::from_secs(120);
const CLAIMS_MORE: &str = "The new metadata claims a category or an identifier that would release more about people. To accept that, add the URL again.";

/// A metadata URL that is refreshed periodically, with the outcome of its last refresh.
#[derive(Serialize, Deserialize)]
pub(super) struct Feed {
    pub source: Source,
    due: Time,
    /// When the URL last gave good metadata.
    pub refreshed: Time,
    /// Why the last refresh failed, if it did.
    pub problem: Option<String>,
    /// The facilities that the last refresh could not update, by entityID, with the reason.
    pub missing: HashMap<String, String>,
}

impl Record for Feed {
    const KIND: &'static str = "facility-feed";

    fn id(&self) -> String {
        let pin = self.source.pin.as_ref().map_or("", |pin| &pin.0);
        bytes::fingerprint([self.source.url.as_str(), pin])
    }
}

/// Fetches metadata for an administrator to add.
pub async fn offer(core: &Core, url: &str, pin: Option<Pin>, now: Time) -> Result<Offer> {
    let url = web_url(url).filter(|url| fetch::is_private(url) || pin.is_some());
    let url = url.ok_or_else(|| {
        Failure::field("url", "The URL must begin with https://, or with http:// if a certificate is given to check the metadata's signature. It may hold no password.")
    })?;
    let size_limit = saml::MAX_AGGREGATE;
    Source {
        url,
        pin,
        size_limit,
    }
    .fetch(core, now)
    .await
}

impl Source {
    async fn fetch(mut self, core: &Core, now: Time) -> Result<Offer> {
        const ONE_ENTITY: u64 = saml::MAX_ENTITY as u64;
        let call = Call {
            headers: vec![(
                "Accept",
                "application/samlmetadata+xml, application/xml;q=0.9, */*;q=0.1".into(),
            )],
            time_limit: if self.size_limit > ONE_ENTITY {
                AGGREGATE_TIME_LIMIT
            } else {
                TIME_LIMIT
            },
            size_limit: self.size_limit,
            is_signed: self.pin.is_some(),
            ..Call::new("GET", self.url.clone())
        };
        let failed = |cause| Failure::invalid(format!("The metadata cannot be fetched: {cause}."));
        let reply = (core.fetcher.call(call).await).map_err(|it| failed(format!("{it:#}")))?;
        if reply.status != 200 {
            return Err(failed(format!(
                "the server answered with status {}",
                reply.status
            )));
        }
        // Room to grow, but not for one facility's server to fill our memory later on.
        self.size_limit = (reply.body.len() as u64 * 4).clamp(ONE_ENTITY, saml::MAX_AGGREGATE);
        let pin = self.pin.clone();
        run_blocking_and_trim(move || Offer::parse(&reply.body[..], pin.as_ref(), Some(self), now))
            .await
    }

    /// Stores the feed of this source, which has just been fetched, and returns the feed's ID.
    pub(super) async fn subscribe(&self, core: &Core, now: Time) -> Result<String> {
        let feed = Feed {
            source: self.clone(),
            due: now + REFRESH_AFTER,
            refreshed: now,
            problem: None,
            missing: HashMap::new(),
        };
        let saved = core.directory.put_record(&feed).await?;
        saved.then(|| feed.id()).ok_or_else(super::conflict)
    }
}

pub async fn refresh_due(core: &Core, now: Time) -> Result<()> {
    let directory = &core.directory;
    for Stored {
        value: mut feed,
        revision,
    } in directory
        .records::<Feed>(Among::All, OnDamage::Skip)
        .await?
    {
        if feed.due > now {
            continue;
        }
        // If this node dies during the refresh, another takes over at that time.
        feed.due = now + RETRY_AFTER;
        if directory.replace_record(&feed, &revision).await? {
            refresh(core, &feed.id(), now).await?;
        }
    }
    Ok(())
}

/// Refreshes a facility now, with any others from the same URL.
pub async fn refresh_now(
    parties: &Parties,
    entity_id: &str,
    actor: &Actor,
    now: Time,
) -> Result<()> {
    let core = &parties.core;
    let id = super::stored(parties, entity_id).await?.value.feed;
    let id = id.ok_or_else(|| Failure::invalid("This facility was not added by URL."))?;
    let feed = refresh(core, &id, now).await?.ok_or_else(super::conflict)?;
    match feed.problem_of(entity_id) {
        Some(problem) => Err(Failure::invalid(format!(
            "{problem} The last good copy stays in use."
        ))),
        None => {
            audit::record(
                core,
                actor,
                "refreshed a facility's metadata",
                Some(entity_id),
                now,
            )
            .await
        }
    }
}

impl Feed {
    pub fn problem_of(&self, entity_id: &str) -> Option<&String> {
        self.problem.as_ref().or(self.missing.get(entity_id))
    }
}

/// Refreshes a feed. Returns `None` if it is gone, or if no facility names it any more.
async fn refresh(core: &Core, id: &str, now: Time) -> Result<Option<Feed>> {
    let directory = &core.directory;
    let Some(Stored {
        value: mut feed,
        revision,
    }) = directory.record::<Feed>(id).await?
    else {
        return Ok(None);
    };
    // Read before the fetch, so that metadata which is replaced meanwhile is left alone.
    let members = directory.records(Among::Lookup(id), OnDamage::Fail).await?;
    if members.is_empty() {
        directory.delete_record::<Feed>(id, Some(&revision)).await?;
        return Ok(None);
    }
    match feed.source.clone().fetch(core, now).await {
        Ok(offer) => {
            feed.missing = update_members(core, members, offer, now).await?;
            (feed.refreshed, feed.due, feed.problem) = (now, now + REFRESH_AFTER, None);
        }
        Err(failure) => {
            let (url, cause) = (feed.source.url.as_str(), failure.to_string());
            tracing::warn!(url, cause, "metadata not refreshed");
            (feed.due, feed.problem) = (now + RETRY_AFTER, Some(cause));
        }
    }
    directory.replace_record(&feed, &revision).await?;
    Ok(Some(feed))
}

/// Stores the offer's metadata for a feed's facilities. Returns those that could not be updated,
/// with the reason.
async fn update_members(
    core: &Core,
    members: Vec<Stored<FacilityRecord>>,
    offer: Offer,
    now: Time,
) -> Result<HashMap<String, String>> {
    let mut offered: HashMap<_, _> = offer
        .usable
        .into_iter()
        .map(|it| (it.finding.entity_id.clone(), it))
        .collect();
    let (mut missing, mut has_changed) = (HashMap::new(), false);
    for Stored { value: record, .. } in members {
        let cause = match offered.remove(&record.entity_id) {
            Some(fresh) if fresh.xml == record.metadata => continue,
            Some(fresh) => match renew(core, &record, &fresh, now).await? {
                Renewal::Stored => {
                    has_changed = true;
                    continue;
                }
                Renewal::Superseded => continue,
                Renewal::ClaimsMore => CLAIMS_MORE.to_owned(),
            },
            None => match (offer.skipped.iter()).find(|it| it.entity_id == record.entity_id) {
                Some(skipped) => format!("The new metadata cannot be used: {}.", skipped.reason),
                None => "The URL no longer lists this entityID.".to_owned(),
            },
        };
        tracing::warn!(
            entity_id = record.entity_id,
            cause,
            "metadata not refreshed"
        );
        missing.insert(record.entity_id, cause);
    }
    if has_changed {
        local::announce_change(&core.directory, now).await?;
    }
    Ok(missing)
}

enum Renewal {
    Stored,
    /// The facility was removed, or got other metadata or another URL, during the fetch.
    Superseded,
    /// The new metadata would release more attributes, so it was not stored.
    ClaimsMore,
}

/// Stores a facility's new metadata. The record is read again, because its settings may have been
/// edited during the fetch.
async fn renew(
    core: &Core,
    before: &FacilityRecord,
    fresh: &OfferedEntity,
    now: Time,
) -> Result<Renewal> {
    let mut renewal = Renewal::Superseded;
    let decide = |current: Option<FacilityRecord>| {
        let current = current.filter(|it| it.feed == before.feed && it.metadata == before.metadata);
        let verdict;
        (renewal, verdict) = match current {
            None => (Renewal::Superseded, Update::Leave),
            Some(it) if claims_more(&it, &fresh.xml, now) => (Renewal::ClaimsMore, Update::Leave),
            Some(mut it) => {
                (it.metadata, it.valid_until) = (fresh.xml.clone(), fresh.finding.valid_until);
                (Renewal::Stored, Update::Store(it))
            }
        };
        Ok(verdict)
    };
    core.directory.update_record(&before.id(), decide).await?;
    Ok(renewal)
}

/// Returns whether the new metadata would get more attributes from the `categories` profile. An
/// administrator vouched for the categories that the facility had, not for any that it takes on.
fn claims_more(record: &FacilityRecord, fresh: &str, now: Time) -> bool {
    let grows = || {
        // The stored copy may have expired since.
        let old = ServiceProvider::parse(&record.metadata, Time::MIN_UTC).ok()?;
        let new = ServiceProvider::parse(fresh, now).ok()?;
        Some(release::bundle_grows(&old, &new))
    };
    record.settings.release == "categories" && grows().unwrap_or(true)
}
