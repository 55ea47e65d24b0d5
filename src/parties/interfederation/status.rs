//! What operators are told: the state of each federation, and what each says of one entity.

use anyhow::{Context, Result};
use serde::Serialize;

use super::{
    Federation,
    cache::{CachedAggregate, Skipped},
    mdq,
    refresh::Attempt,
    trust::Pins,
};
use crate::{
    base::{
        cause,
        clock::{Time, rfc3339},
        net::fetch::Fetcher,
    },
    parties::PartyKey,
};

#[derive(Default, Serialize)]
pub struct Status {
    pub name: String,
    pub kind: &'static str,
    pub url: String,
    /// Why its service providers cannot be served now.
    pub problem: Option<String>,
    pub loaded: Option<String>,
    pub valid_until: Option<String>,
    pub last_refresh: Option<String>,
    /// Why the last refresh brought no copy.
    pub refused: Option<String>,
    pub usable: Option<usize>,
    pub skipped: Vec<Skipped>,
}

pub fn status(federation: Federation, now: Time) -> Status {
    let settings = federation.settings;
    let url = settings.metadata_url.as_ref().or(settings.mdq_url.as_ref());
    let mut status = Status {
        name: federation.name.into(),
        kind: if federation.is_aggregate() {
            "aggregate"
        } else {
            "mdq"
        },
        url: url.map(ToString::to_string).unwrap_or_default(),
        ..Status::default()
    };
    status.problem = describe(&mut status, federation, now)
        .err()
        .map(|error| cause::describe(&error));
    status
}

fn describe(status: &mut Status, federation: Federation, now: Time) -> Result<()> {
    Pins::of(federation)?;
    if !federation.is_aggregate() {
        return Ok(());
    }
    if let Some(attempt) = Attempt::last(federation) {
        (status.last_refresh, status.refused) = (Some(rfc3339(attempt.at)), attempt.refused);
    }
    let cached = open_cached(federation)?;
    status.loaded = Some(rfc3339(cached.origin.loaded));
    status.valid_until = Some(rfc3339(cached.origin.valid_until));
    status.usable = Some(cached.usable());
    status.skipped = cached.skipped()?;
    anyhow::ensure!(now < cached.origin.valid_until, "the kept copy has expired");
    Ok(())
}

fn open_cached(federation: Federation) -> Result<CachedAggregate> {
    CachedAggregate::open(federation)?.context("no copy has been loaded yet")
}

#[derive(Serialize)]
pub struct Finding {
    pub federation: String,
    pub usable: bool,
    pub reason: Option<String>,
}

/// Reports whether a federation can supply an entity. This reads an aggregate's cached copy, and
/// queries an MDQ server afresh.
pub async fn look_up(federation: Federation<'_>, entity_id: &str, now: Time) -> Finding {
    let reason = check(federation, entity_id, now).await.err();
    Finding {
        federation: federation.name.into(),
        usable: reason.is_none(),
        reason: reason.map(|error| cause::describe(&error)),
    }
}

async fn check(federation: Federation<'_>, entity_id: &str, now: Time) -> Result<()> {
    anyhow::ensure!(
        entity_id != federation.config.entity_id,
        "it is our own entityID"
    );
    let key = PartyKey::of(entity_id);
    if !federation.is_aggregate() {
        let found = mdq::query(federation, &Fetcher::default(), &key, None, now).await?;
        return found
            .map(drop)
            .context("the server has no usable service provider of this name");
    }
    let cached = open_cached(federation)?;
    if cached.find(federation, &key, now)?.is_some() {
        return Ok(());
    }
    let skipped = cached
        .skipped()?
        .into_iter()
        .find(|it| it.entity_id == entity_id);
    anyhow::bail!(skipped.map_or("it is not in the aggregate".into(), |it| it.reason))
}
