//! Published metadata: the signed aggregate, and single entities for MDQ.
//!
//! A document is signed when it is first requested, and then cached until its [`Inputs`] differ: a
//! facility, our own metadata, the federation key or the day. From then on the aggregate is renewed
//! in the background. While the directory is unavailable, the last copy is served for as long as it
//! is valid.

mod aggregate;
mod document;
mod entities;
mod trust;

use std::sync::Arc;

use chrono::NaiveTime;

pub use self::{
    aggregate::{aggregate, renew},
    document::Document,
    entities::entity,
    trust::Trust,
};
use super::{
    Parties, idp_metadata, landing,
    local::{ChangeWatcher, LocalFacility, Version},
};
use crate::{
    base::{
        clock::{Span, Time},
        config::Config,
        crypto::keys::Keyring,
        failure::{Failure, Result},
    },
    saml::{Listing, Publication, Registration},
};

pub const PAGE_PATH: &str = "/federation";
pub const AGGREGATE_PATH: &str = "/federation/metadata.xml";

/// How long a document is valid. It counts from the start of the day, so that all nodes agree.
const VALID_FOR: Span = Span::days(14);
const CACHE_DURATION: Span = Span::hours(1);

#[derive(Default)]
pub struct Publisher {
    pub(super) watcher: ChangeWatcher,
    pub(super) landing_pages: landing::Cache,
    aggregate: aggregate::Cache,
    entities: entities::Cache,
}

/// Everything that a published document depends on.
#[derive(Clone, PartialEq, Eq)]
struct Inputs {
    facilities: Version,
    own_metadata: String,
    certificate_der: Vec<u8>,
    day: Time,
}

/// Provides the listings, key and lifetimes for the documents of one set of [`Inputs`].
struct DocumentBuilder {
    inputs: Arc<Inputs>,
    keys: Arc<Keyring>,
    /// The URL that names the federation, as registrar and as publisher.
    authority: String,
    own_entity_id: String,
    now: Time,
}

impl DocumentBuilder {
    async fn new(parties: &Parties, now: Time) -> Result<Self> {
        let facilities = parties.publisher.watcher.version(parties).await?;
        let keys = parties.core.keys.current();
        Ok(Self {
            inputs: Arc::new(Inputs {
                facilities,
                own_metadata: idp_metadata(&parties.core),
                certificate_der: keys.federation_key()?.certificate_der.clone(),
                day: now.date_naive().and_time(NaiveTime::MIN).and_utc(),
            }),
            keys,
            authority: authority(&parties.core.config),
            own_entity_id: parties.core.config.entity_id.clone(),
            now,
        })
    }

    fn publication(&self) -> Result<Publication<'_>> {
        Ok(Publication {
            key: self.keys.federation_key()?,
            valid_until: self.valid_until(),
            cache_duration: CACHE_DURATION,
        })
    }

    fn valid_until(&self) -> Time {
        self.inputs.day + VALID_FOR
    }

    fn own_listing(&self) -> Result<Listing> {
        Listing::of_identity_provider(&self.inputs.own_metadata, &self.registration(None))
            .map_err(Failure::internal)
    }

    /// Returns a facility's listing, or `None` if it is not published. The facility manager says
    /// why.
    fn listing(&self, local: &LocalFacility) -> Option<Listing> {
        let (record, facility) = (&local.record, local.public(self.now)?);
        let registration = self.registration(record.added);
        let listing = Listing::of_facility(&facility.sp, &record.metadata, &registration);
        listing
            .ok()
            .filter(|_| record.entity_id != self.own_entity_id)
    }

    fn registration(&self, since: Option<Time>) -> Registration<'_> {
        Registration {
            authority: &self.authority,
            since,
        }
    }
}

fn authority(config: &Config) -> String {
    config.url(PAGE_PATH)
}

/// A signed document, with what is needed to tell whether it may still be served.
#[derive(Clone)]
struct CachedDocument {
    inputs: Arc<Inputs>,
    /// The earliest expiry of anything in the document.
    expires: Time,
    document: Arc<Document>,
}

impl CachedDocument {
    fn if_current(&self, builder: &DocumentBuilder) -> Option<Arc<Document>> {
        self.if_valid(builder.now)
            .filter(|_| self.inputs == builder.inputs)
    }

    fn if_valid(&self, now: Time) -> Option<Arc<Document>> {
        (now < self.expires).then(|| self.document.clone())
    }
}
