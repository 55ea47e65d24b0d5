//! The aggregate: the identity provider and every facility in service.

use std::sync::Arc;

use super::{Document, Kept, Press};
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
        sync::{Current, in_bulk},
    },
    parties::{
        Parties,
        local::{self, Local},
    },
    saml::Listing,
};

#[derive(Default)]
pub struct Cache {
    kept: Current<Option<Kept>>,
    signing: tokio::sync::Mutex<()>,
}

/// Returns the signed aggregate. While the directory is unavailable, returns the last valid one.
pub async fn aggregate(parties: &Arc<Parties>, now: Time) -> Result<Arc<Document>> {
    // Signing has a task of its own, so that it is not wasted if the client disconnects.
    let task = tokio::spawn(current(parties.clone(), now));
    match task.await.map_err(Failure::internal)? {
        Err(outage @ Failure::Unavailable(_)) => {
            let last = parties.publisher.aggregate.kept.get();
            (last.as_ref().as_ref().and_then(|it| it.if_valid(now))).ok_or(outage)
        }
        other => other,
    }
}

/// Signs a change ahead of the next request, if this node's aggregate has been fetched before.
pub async fn renew(parties: Arc<Parties>, now: Time) -> Result<()> {
    if parties.publisher.aggregate.kept.get().is_some() {
        current(parties, now).await?;
    }
    Ok(())
}

async fn current(parties: Arc<Parties>, now: Time) -> Result<Arc<Document>> {
    let cache = &parties.publisher.aggregate;
    let _turn = cache.signing.lock().await;
    let press = Press::new(&parties, now).await?;
    if let Some(document) =
        (cache.kept.get().as_ref().as_ref()).and_then(|it| it.if_current(&press))
    {
        return Ok(document);
    }
    let facilities = local::all(&parties).await?;
    let kept = in_bulk(move || sign(&press, facilities)).await?;
    let document = kept.document.clone();
    cache.kept.set(Some(kept));
    Ok(document)
}

fn sign(press: &Press, facilities: Vec<Local>) -> Result<Kept> {
    let mut listings = vec![press.own_listing()?];
    listings.extend(facilities.into_iter().filter_map(|it| press.listing(&it)));
    let ends = listings.iter().filter_map(Listing::valid_until);
    let until = ends.fold(press.valid_until(), Time::min);
    let (entities, day) = (listings.len(), press.basis.day);
    let created = press.basis.facilities.changed.map_or(day, |at| at.max(day));
    let unsigned = press
        .publication()?
        .aggregate(&press.authority, created, listings);
    let document = Arc::new(Document::new(&unsigned.sign()?)?);
    tracing::info!(entities, "aggregate signed");
    Ok(Kept {
        basis: press.basis.clone(),
        until,
        document,
    })
}
