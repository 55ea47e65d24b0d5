//! Metadata that has been read and checked, but not stored.

use std::io::Read;

use serde::Serialize;

use super::{
    advice,
    changes::Changes,
    findings::{EXPIRY_NOTICE, EXPIRY_NOTICE_IF_REFRESHED, Finding, Skipped},
    source::{Pin, Source, unusable},
};
use crate::{
    base::{bytes, clock::Time, config::Config, failure::Result, sync::run_blocking_and_trim},
    parties::{Facility, PartyKey, Settings, facility::FacilityRecord},
    saml::{self, Entity, ServiceProvider},
    services::core::Core,
};

pub struct Offer {
    pub(super) usable: Vec<OfferedEntity>,
    pub skipped: Vec<Skipped>,
    pub(super) source: Option<Source>,
}

pub(super) struct OfferedEntity {
    pub finding: Finding,
    pub xml: String,
}

/// A usable entity, as it is shown before saving.
#[derive(Serialize)]
pub struct Previewed {
    #[serde(flatten)]
    finding: Finding,
    is_known: bool,
}

impl OfferedEntity {
    /// Returns the settings that adding this entity gives it, and the findings with those.
    /// `current` are the settings that it has, if it is known.
    pub(super) fn settle(
        &self,
        config: &Config,
        changes: &Changes,
        current: Option<Settings>,
        now: Time,
    ) -> Result<(Settings, Finding)> {
        let is_new = current.is_none();
        let mut settings = changes.apply(config, current.unwrap_or_default())?;
        let sp = ServiceProvider::parse(&self.xml, now).map_err(unusable)?;
        let mut finding = self.finding.clone();
        finding.notes = advice::fill_in(config, &sp, changes, is_new, &mut settings);
        let facility = Facility { sp, settings };
        finding.warnings.extend(advice::warnings(config, &facility));
        Ok((facility.settings, finding))
    }
}

impl Offer {
    /// Reads one entity or an aggregate. A file that is malformed anywhere is refused as a whole.
    pub async fn read(
        metadata: impl Read + Send + 'static,
        pin: Option<Pin>,
        now: Time,
    ) -> Result<Self> {
        run_blocking_and_trim(move || Self::parse(metadata, pin.as_ref(), None, now)).await
    }

    pub(super) fn parse(
        metadata: impl Read,
        pin: Option<&Pin>,
        source: Option<Source>,
        now: Time,
    ) -> Result<Self> {
        let notice = source
            .as_ref()
            .map_or(EXPIRY_NOTICE, |_| EXPIRY_NOTICE_IF_REFRESHED);
        let mut usable = Vec::new();
        let skipped = each_usable(metadata, pin, now, |sp, xml| {
            let finding = Finding::of_new(sp, &xml, notice, now);
            usable.push(OfferedEntity { finding, xml });
        })?;
        Ok(Self {
            usable,
            skipped,
            source,
        })
    }

    /// Skips any entity that has the identity provider's own entityID.
    pub fn skip_own(&mut self, config: &Config) {
        let is_own = |it: &mut OfferedEntity| it.finding.entity_id == config.entity_id;
        self.skipped
            .extend(self.usable.extract_if(.., is_own).map(|it| Skipped {
                entity_id: it.finding.entity_id,
                reason: "it has the entityID of this identity provider".into(),
            }));
    }

    /// Returns what adding the usable entities with these changes would report.
    pub async fn preview(
        &mut self,
        core: &Core,
        changes: &Changes,
        now: Time,
    ) -> Result<Vec<Previewed>> {
        self.skip_own(&core.config);
        let mut previewed = Vec::new();
        for entity in &self.usable {
            let key = PartyKey::of(&entity.finding.entity_id);
            let known = core.directory.record_value::<FacilityRecord>(key.as_str());
            let current = known.await?.map(|record| record.settings);
            let is_known = current.is_some();
            let (_, finding) = entity.settle(&core.config, changes, current, now)?;
            previewed.push(Previewed { finding, is_known });
        }
        Ok(previewed)
    }

    /// Returns a digest of the entityIDs and their endpoints, which shows whether they have changed
    /// between a preview and a second fetch.
    pub fn digest(&self) -> String {
        bytes::fingerprint(self.usable.iter().map(|OfferedEntity { finding, .. }| {
            bytes::framed([&finding.entity_id].into_iter().chain(&finding.endpoints))
        }))
    }
}

/// Calls `each` for every usable entity, and returns those that were skipped. After an error,
/// nothing that `each` got may be used.
pub(super) fn each_usable(
    metadata: impl Read,
    pin: Option<&Pin>,
    now: Time,
    mut each: impl FnMut(ServiceProvider, String),
) -> Result<Vec<Skipped>> {
    let mut skipped = Vec::new();
    let sort = |entity| match entity {
        Entity::Usable { sp, xml } => each(*sp, xml),
        Entity::Skipped { entity_id, reason } => skipped.push(Skipped { entity_id, reason }),
    };
    match pin {
        Some(pin) => saml::read_metadata(pin.signed_part(metadata)?.as_bytes(), now, sort),
        None => saml::read_metadata(metadata, now, sort),
    }
    .map_err(unusable)?;
    Ok(skipped)
}
