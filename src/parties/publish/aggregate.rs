//! The aggregate: the identity provider and every public facility in service.

use std::sync::Arc;

use super::{CachedDocument, Document, DocumentBuilder};
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
        sync::{Current, run_blocking_and_trim},
    },
    parties::{
        Parties,
        local::{self, LocalFacility},
    },
    saml::Listing,
};

#[derive(Default)]
pub struct Cache {
    cached: Current<Option<CachedDocument>>,
    signing: tokio::sync::Mutex<()>,
}

/// Returns the signed aggregate. While the directory is unavailable, returns the last valid one.
pub async fn aggregate(parties: &Arc<Parties>, now: Time) -> Result<Arc<Document>> {
    // Signing has a task of its own, so that it is not wasted if the client disconnects.
    let task = tokio::spawn(current(parties.clone(), now));
    match task.await.map_err(Failure::internal)? {
        Err(outage @ Failure::Unavailable(_)) => {
            let last = parties.publisher.aggregate.cached.get();
            last.as_ref()
                .as_ref()
                .and_then(|it| it.if_valid(now))
                .ok_or(outage)
        }
        other => other,
    }
}

/// Signs a change ahead of the next request, if this node's aggregate has been fetched before.
pub async fn renew(parties: Arc<Parties>, now: Time) -> Result<()> {
    if parties.publisher.aggregate.cached.get().is_some() {
        current(parties, now).await?;
    }
    Ok(())
}

async fn current(parties: Arc<Parties>, now: Time) -> Result<Arc<Document>> {
    let cache = &parties.publisher.aggregate;
    let _guard = cache.signing.lock().await;
    let builder = DocumentBuilder::new(&parties, now).await?;
    if let Some(document) =
        (cache.cached.get().as_ref().as_ref()).and_then(|it| it.if_current(&builder))
    {
        return Ok(document);
    }
    let facilities = local::all(&parties).await?;
    let cached = run_blocking_and_trim(move || sign(&builder, facilities)).await?;
    let document = cached.document.clone();
    cache.cached.set(Some(cached));
    Ok(document)
}

fn sign(builder: &DocumentBuilder, facilities: Vec<LocalFacility>) -> Result<CachedDocument> {
    let mut listings = vec![builder.own_listing()?];
    listings.extend(facilities.into_iter().filter_map(|it| builder.listing(&it)));
    let ends = listings.iter().filter_map(Listing::valid_until);
    let expires = ends.fold(builder.valid_until(), Time::min);
    let (entities, day) = (listings.len(), builder.inputs.day);
    let created = builder
        .inputs
        .facilities
        .changed
        .map_or(day, |at| at.max(day));
    let unsigned = builder
        .publication()?
        .aggregate(&builder.authority, created, listings);
    let document = Arc::new(Document::new(&unsigned.sign()?)?);
    tracing::info!(entities, "aggregate signed");
    Ok(CachedDocument {
        inputs: builder.inputs.clone(),
        expires,
        document,
    })
}
