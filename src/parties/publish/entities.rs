//! Single signed entities, for MDQ.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Instant,
};

use super::{CachedDocument, Document, DocumentBuilder};
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
        sync::lock,
    },
    parties::{
        Parties, PartyKey,
        local::{self, LocalFacility},
    },
};

/// The cache's size limit, which holds about two thousand compressed facilities.
const MAX_BYTES: usize = 8 << 20;

/// Returns an entity's signed metadata, or `None` if no such entity is published.
pub async fn entity(parties: &Parties, key: &PartyKey, now: Time) -> Result<Option<Arc<Document>>> {
    match current(parties, key, now).await {
        Err(outage @ Failure::Unavailable(_)) => {
            let last = parties.publisher.entities.get(key);
            last.and_then(|it| it.if_valid(now)).map(Some).ok_or(outage)
        }
        other => other,
    }
}

async fn current(parties: &Parties, key: &PartyKey, now: Time) -> Result<Option<Arc<Document>>> {
    let cache = &parties.publisher.entities;
    let builder = DocumentBuilder::new(parties, now).await?;
    if let Some(document) = cache.get(key).and_then(|it| it.if_current(&builder)) {
        return Ok(Some(document));
    }
    let mut facility = None;
    if *key != PartyKey::of(&builder.own_entity_id) {
        facility = (local::one(parties, key).await?).filter(LocalFacility::is_public);
        if facility.is_none() {
            cache.set(key, None);
            return Ok(None);
        }
    }
    let permit = parties.core.cpu_pool.acquire().await?;
    // A request ahead of us in the queue may have signed the same entity.
    if let Some(document) = cache.get(key).and_then(|it| it.if_current(&builder)) {
        return Ok(Some(document));
    }
    let cached = permit.run(move |_| sign(&builder, facility)).await??;
    cache.set(key, cached.clone());
    Ok(cached.map(|it| it.document))
}

/// Signs a facility's listing, or the identity provider's own if `facility` is `None`.
fn sign(
    builder: &DocumentBuilder,
    facility: Option<LocalFacility>,
) -> Result<Option<CachedDocument>> {
    let listing = match facility {
        Some(facility) => builder.listing(&facility),
        None => Some(builder.own_listing()?),
    };
    let Some(listing) = listing else {
        return Ok(None);
    };
    let xml = builder.publication()?.entity(&listing).sign()?;
    Ok(Some(CachedDocument {
        inputs: builder.inputs.clone(),
        expires: (listing.valid_until().into_iter()).fold(builder.valid_until(), Time::min),
        document: Arc::new(Document::new(&xml)?),
    }))
}

/// The signed entities. When it is full, the least recently used is evicted.
#[derive(Default)]
pub struct Cache(Mutex<HashMap<PartyKey, (Instant, CachedDocument)>>);

impl Cache {
    fn get(&self, key: &PartyKey) -> Option<CachedDocument> {
        let mut all = lock(&self.0);
        let (used, cached) = all.get_mut(key)?;
        *used = Instant::now();
        Some(cached.clone())
    }

    fn set(&self, key: &PartyKey, cached: Option<CachedDocument>) {
        let mut all = lock(&self.0);
        all.remove(key);
        let Some(mut cached) = cached else { return };
        // The inputs are larger than most documents, so entries with equal inputs share one copy.
        if let Some((_, other)) = all.values().max_by_key(|(used, _)| *used)
            && other.inputs == cached.inputs
        {
            cached.inputs = other.inputs.clone();
        }
        let size = |cached: &CachedDocument| cached.document.gzip.len();
        let mut total = size(&cached) + all.values().map(|(_, it)| size(it)).sum::<usize>();
        while total > MAX_BYTES
            && let Some((oldest, _)) = all.iter().min_by_key(|(_, (used, _))| *used)
        {
            let oldest = oldest.clone();
            total -= all.remove(&oldest).map_or(0, |(_, it)| size(&it));
        }
        all.insert(key.clone(), (Instant::now(), cached));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{base::clock, parties::publish::Inputs};

    #[test]
    fn the_cache_is_bounded_and_keeps_what_is_asked_for() {
        let mut document = Document::new("").unwrap();
        document.gzip = vec![0; MAX_BYTES / 3].into();
        let cached = CachedDocument {
            inputs: Arc::new(Inputs {
                facilities: Default::default(),
                own_metadata: String::new(),
                certificate_der: Vec::new(),
                day: clock::sample(),
            }),
            expires: clock::sample(),
            document: Arc::new(document),
        };
        let (cache, keys) = (Cache::default(), ["a", "b", "c", "d"].map(PartyKey::of));
        for key in &keys {
            cache.set(key, Some(cached.clone()));
            cache.get(&keys[0]);
        }
        assert_eq!(
            keys.map(|key| cache.get(&key).is_some()),
            [true, false, true, true]
        );
    }
}
