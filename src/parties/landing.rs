//! Where people can go with their account: the facilities' landing pages.

use serde::Serialize;

use super::{
    Parties,
    local::{self, LocalFacility, Version},
};
use crate::base::{clock::Time, failure::Result, sync::run_blocking_and_trim};

#[derive(Clone, Serialize)]
pub struct LandingPage {
    pub name: String,
    pub url: String,
    pub proposal_url: Option<String>,
    #[serde(skip)]
    valid_until: Option<Time>,
}

#[derive(Default)]
pub struct Cache(tokio::sync::Mutex<Option<(Version, Vec<LandingPage>)>>);

/// Returns the landing pages of the public facilities that are in service, sorted by name.
pub async fn landing_pages(parties: &Parties, now: Time) -> Result<Vec<LandingPage>> {
    let version = parties.publisher.watcher.version(parties).await?;
    let mut cache = parties.publisher.landing_pages.0.lock().await;
    let pages = match &*cache {
        Some((known, pages)) if *known == version => pages,
        _ => {
            let all = local::all(parties).await?;
            let pages = run_blocking_and_trim(move || Ok(sorted_pages(&all, now))).await?;
            &cache.insert((version, pages)).1
        }
    };
    let is_current = |page: &&LandingPage| page.valid_until.is_none_or(|end| now < end);
    Ok(pages.iter().filter(is_current).cloned().collect())
}

fn sorted_pages(all: &[LocalFacility], now: Time) -> Vec<LandingPage> {
    let mut pages: Vec<_> = (all.iter().filter_map(|it| it.public(now)))
        .map(|facility| LandingPage {
            name: facility.name(),
            url: facility.landing_url(),
            proposal_url: facility.settings.proposal_url.clone().map(String::from),
            valid_until: facility.sp.valid_until,
        })
        .collect();
    pages.sort_by_cached_key(|page| page.name.to_lowercase());
    pages
}
