//! Facilities as an administrator sees them.

use std::collections::HashMap;

use serde::Serialize;

use super::{
    advice,
    feed::Feed,
    findings::{EXPIRY_NOTICE, EXPIRY_NOTICE_IF_REFRESHED, Finding, expiry_warning},
    ping::Ping,
};
use crate::{
    base::{
        clock::{Span, Time, rfc3339},
        config::Config,
        failure::{Failure, Result},
        sync::run_blocking_and_trim,
    },
    directory::{Among, OnDamage, Record, Stored},
    parties::{
        Parties, PartyKey, Settings,
        facility::FacilityRecord,
        local::{self, LocalFacility},
    },
    services::core::Core,
};

#[derive(Serialize)]
pub struct Summary {
    pub entity_id: String,
    pub key: PartyKey,
    pub name: String,
    #[serde(flatten)]
    pub settings: Settings,
    /// Whether it comes from the metadata folder, and so has no settings of its own.
    pub in_folder: bool,
    pub endpoints: Vec<String>,
    pub metadata_url: Option<String>,
    pub refreshed: Option<String>,
    pub valid_until: Option<String>,
    pub last_ping: Option<String>,
    /// Whether nobody can sign in, its key cannot be read, or its metadata soon expires or could
    /// not be refreshed.
    pub needs_attention: bool,
    pub warnings: Vec<String>,
    /// Whether its metadata cannot be read, or the settings file lacks what it needs.
    #[serde(skip)]
    pub is_unusable: bool,
}

impl Summary {
    fn of(
        config: &Config,
        local: &LocalFacility,
        feed: Option<&Feed>,
        ping: Option<&Ping>,
        now: Time,
    ) -> Self {
        let record = &local.record;
        let notice = notice(feed, &record.entity_id);
        let facility = local.facility(now);
        let mut finding = match &facility {
            Ok(facility) => {
                let mut finding = Finding::of(facility, &record.metadata, notice, now);
                finding.warnings.extend(advice::warnings(config, facility));
                finding
            }
            Err(error) => Finding {
                entity_id: record.entity_id.clone(),
                name: record
                    .settings
                    .custom_name
                    .clone()
                    .unwrap_or_else(|| record.entity_id.clone()),
                endpoints: Vec::new(),
                valid_until: record.valid_until,
                warnings: vec![format!("nobody can sign in: {error}")],
                notes: Vec::new(),
            },
        };
        let problem = feed.and_then(|feed| feed.problem_of(&record.entity_id));
        if let Some(problem) = problem {
            let warning =
                format!("the last refresh failed, and the copy before it stays in use. {problem}");
            finding.warnings.insert(0, warning);
        }
        let obstacle = advice::obstacle(config, &record.settings);
        let is_unusable = facility.is_err() || obstacle.is_some();
        finding.warnings.splice(..0, obstacle);
        Self {
            key: PartyKey::of(&record.entity_id),
            entity_id: finding.entity_id,
            name: finding.name,
            settings: record.settings.clone(),
            in_folder: local.in_folder,
            endpoints: finding.endpoints,
            metadata_url: feed.map(|feed| feed.source.url.to_string()),
            refreshed: feed.map(|feed| rfc3339(feed.refreshed)),
            valid_until: finding.valid_until.map(rfc3339),
            last_ping: ping.map(|ping| rfc3339(ping.at)),
            is_unusable,
            needs_attention: is_unusable
                || facility.is_ok_and(|it| it.lacks_readable_key())
                || problem.is_some()
                || expiry_warning(finding.valid_until, notice, now).is_some(),
            warnings: finding.warnings,
        }
    }

    pub async fn by_key(parties: &Parties, key: &PartyKey, now: Time) -> Result<Self> {
        let local = local::one(parties, key).await?;
        let local = local.ok_or_else(|| Failure::not_found("There is no such facility."))?;
        let directory = &parties.core.directory;
        let feed = match &local.record.feed {
            Some(id) => directory.record_value(id).await?,
            None => None,
        };
        let ping = directory.record_value(key.as_str()).await?;
        Ok(Self::of(
            &parties.core.config,
            &local,
            feed.as_ref(),
            ping.as_ref(),
            now,
        ))
    }
}

pub async fn show(parties: &Parties, entity_id: &str, now: Time) -> Result<Summary> {
    match Summary::by_key(parties, &PartyKey::of(entity_id), now).await {
        Err(Failure::NotFound(_)) => Err(super::unknown(entity_id)),
        found => found,
    }
}

/// Returns a summary of every local facility, sorted by entityID.
pub async fn list(parties: &Parties, now: Time) -> Result<Vec<Summary>> {
    let feeds = by_id::<Feed>(&parties.core).await?;
    let pings = by_id::<Ping>(&parties.core).await?;
    let all = local::all(parties).await?;
    let core = parties.core.clone();
    let summary = move |local: LocalFacility| {
        let feed = local.record.feed.as_ref().and_then(|id| feeds.get(id));
        Summary::of(
            &core.config,
            &local,
            feed,
            pings.get(&local.record.id()),
            now,
        )
    };
    run_blocking_and_trim(move || Ok(all.into_iter().map(summary).collect())).await
}

/// Logs each enabled facility whose metadata is about to expire, or has.
pub async fn warn_of_expiry(core: &Core, now: Time) -> Result<()> {
    let feeds = by_id::<Feed>(core).await?;
    let warn = |stored: Stored<FacilityRecord>| {
        let FacilityRecord {
            entity_id,
            settings,
            valid_until,
            feed,
            ..
        } = stored.value;
        let notice = notice(feed.and_then(|id| feeds.get(&id)), &entity_id);
        if let Some(cause) = expiry_warning(valid_until, notice, now).filter(|_| settings.enabled) {
            tracing::warn!(entity_id, cause, "a facility needs new metadata");
        }
    };
    core.directory
        .each_record(
            Among::Lookup(FacilityRecord::EXPIRING),
            OnDamage::Skip,
            warn,
        )
        .await
}

fn notice(feed: Option<&Feed>, entity_id: &str) -> Span {
    match feed {
        Some(feed) if feed.problem_of(entity_id).is_none() => EXPIRY_NOTICE_IF_REFRESHED,
        _ => EXPIRY_NOTICE,
    }
}

async fn by_id<R: Record>(core: &Core) -> Result<HashMap<String, R>> {
    let all = core
        .directory
        .record_values::<R>(Among::All, OnDamage::Skip)
        .await?;
    Ok(all.into_iter().map(|it| (it.id(), it)).collect())
}

/// Fails, naming the record, if [`list`] would leave a facility out as damaged.
pub async fn require_undamaged(core: &Core) -> Result<()> {
    core.directory
        .each_record::<FacilityRecord>(Among::All, OnDamage::Fail, drop)
        .await
}
