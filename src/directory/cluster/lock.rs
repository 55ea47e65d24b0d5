//! A short lock on one entry, held at several providers.
//!
//! Each slapd has a second database for these, which is not replicated. Two majorities always share
//! a provider, so only one writer can hold a majority's locks, however their views of who is up differ.

use std::time::Duration;

use futures_util::future::join_all;

use super::Provider;
use crate::{
    base::{
        bytes,
        clock::{self, Time},
        failure::Result,
    },
    directory::entry::{Entry, REVISION, child},
};

pub const LOCKS_DN: &str = "cn=locks";

/// After this long, the lock of a writer that has died can be taken over.
pub const LIFETIME: Duration = Duration::from_secs(12);

const UNTIL: &str = "description";

pub struct Lock<'a> {
    entry: Entry,
    /// In the order of preference.
    pub holders: Vec<&'a Provider>,
}

impl<'a> Lock<'a> {
    /// Takes the lock wherever it can. The first provider that answers decides between rivals.
    pub async fn take(dn: &str, providers: &[&'a Provider]) -> Self {
        let name = bytes::fingerprint([dn.to_lowercase()]);
        let mut lock = Self {
            entry: entry(&name, clock::now() + LIFETIME),
            holders: Vec::new(),
        };
        let mut providers = providers.iter().copied();
        for first in providers.by_ref() {
            match first.ask(take_at(first, &lock.entry)).await {
                Ok(true) => lock.holders.push(first),
                Ok(false) => return lock,
                Err(_) => continue,
            }
            break;
        }
        let entry = &lock.entry;
        let others = providers.map(|provider| async move {
            provider
                .ask(take_at(provider, entry))
                .await
                .ok()?
                .then_some(provider)
        });
        let others = join_all(others).await;
        lock.holders.extend(others.into_iter().flatten());
        lock
    }

    pub async fn release(self) {
        let entry = &self.entry;
        join_all(
            self.holders
                .iter()
                .map(|provider| provider.ask(release_at(provider, entry))),
        )
        .await;
    }
}

fn entry(name: &str, until: Time) -> Entry {
    Entry::new(child("cn", name, LOCKS_DN))
        .with("objectClass", ["applicationProcess"])
        .with("cn", [name])
        .with(
            UNTIL,
            [format!(
                "{} {}",
                until.timestamp_millis(),
                bytes::random_id()
            )],
        )
}

async fn take_at(provider: &Provider, entry: &Entry) -> Result<bool> {
    if provider.pool.add(entry).await? {
        return Ok(true);
    }
    let Some(held) = provider.pool.read(&entry.dn, &[UNTIL, REVISION]).await? else {
        return Ok(false);
    };
    let until = held
        .text(UNTIL)
        .and_then(|text| text.split(' ').next()?.parse::<i64>().ok());
    let has_expired = until.is_none_or(|until| until < clock::now().timestamp_millis());
    Ok(has_expired && provider.pool.replace(entry, &held.revision()).await?)
}

async fn release_at(provider: &Provider, entry: &Entry) -> Result<()> {
    let held = provider.pool.read(&entry.dn, &[UNTIL, REVISION]).await?;
    if let Some(ours) = held.filter(|held| held.values(UNTIL) == entry.values(UNTIL)) {
        provider
            .pool
            .delete(&entry.dn, Some(&ours.revision()))
            .await?;
    }
    Ok(())
}

/// The time at a provider, which it stamps on a lock made for the purpose.
pub async fn time_at(provider: &Provider) -> Result<Option<Time>> {
    let entry = entry(&bytes::random_id(), clock::now());
    provider.pool.add(&entry).await?;
    let stamped = provider.pool.read(&entry.dn, &[REVISION]).await?;
    provider.pool.delete(&entry.dn, None).await?;
    Ok(stamped.and_then(|stamped| super::position::made_at(stamped.text(REVISION)?)))
}
