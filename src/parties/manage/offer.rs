//! Metadata that has been read and checked, but not stored.

use std::io::Read;

use serde::{Deserialize, Serialize};

use super::{
    Finding, Skipped,
    feed::Source,
    findings::{NOTICE, NOTICE_IF_REFRESHED},
};
use crate::{
    base::{
        bytes,
        clock::Time,
        config::Config,
        crypto::keys::certificates_in,
        failure::{Failure, Result},
        sync::in_bulk,
    },
    parties::{PartyKey, facility::FacilityRecord},
    saml::{self, Entity, ServiceProvider},
    services::core::Core,
};

/// Certificates in PEM form, one of which must have signed the metadata.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Pin(pub(super) String);

impl Pin {
    /// Reads the certificates of a PEM or DER file. Anything else in it, such as a private key, is
    /// discarded.
    pub fn read(file: &[u8]) -> Result<Self> {
        let certificates = certificates_in(file);
        if certificates.is_empty() {
            let sentence = "The certificate is not in PEM or DER form.";
            return Err(Failure::field("certificate", sentence));
        }
        let pem: Vec<u8> = certificates
            .iter()
            .flat_map(|it| it.to_pem())
            .flatten()
            .collect();
        Ok(Self(String::from_utf8_lossy(&pem).into()))
    }

    /// Verifies the metadata, and returns only what the signature covers.
    fn signed_part(&self, metadata: impl Read) -> Result<String> {
        let certificates = certificates_in(self.0.as_bytes());
        let certificates: Vec<_> = certificates.iter().flat_map(|it| it.to_der()).collect();
        let mut bytes = Vec::new();
        (metadata
            .take(saml::MAX_AGGREGATE + 1)
            .read_to_end(&mut bytes))
        .map_err(unusable)?;
        let xml = saml::decode_xml(&bytes).map_err(unusable)?;
        drop(bytes);
        saml::signed_root(&xml, &certificates).map_err(unusable)
    }
}

pub struct Offer {
    pub(super) usable: Vec<Offered>,
    pub skipped: Vec<Skipped>,
    pub(super) source: Option<Source>,
}

pub(super) struct Offered {
    pub finding: Finding,
    pub xml: String,
}

/// A usable entity, as it is shown before saving.
#[derive(Serialize)]
pub struct Previewed<'a> {
    #[serde(flatten)]
    finding: &'a Finding,
    is_known: bool,
}

impl Offer {
    /// Reads one entity or an aggregate. A file that is malformed anywhere is refused as a whole.
    pub async fn read(
        metadata: impl Read + Send + 'static,
        pin: Option<Pin>,
        now: Time,
    ) -> Result<Self> {
        in_bulk(move || Self::judge(metadata, pin.as_ref(), None, now)).await
    }

    pub(super) fn judge(
        metadata: impl Read,
        pin: Option<&Pin>,
        source: Option<Source>,
        now: Time,
    ) -> Result<Self> {
        let notice = source.as_ref().map_or(NOTICE, |_| NOTICE_IF_REFRESHED);
        let mut usable = Vec::new();
        let skipped = each_usable(metadata, pin, now, |sp, xml| {
            let finding = Finding::of_new(sp, &xml, notice, now);
            usable.push(Offered { finding, xml });
        })?;
        Ok(Self {
            usable,
            skipped,
            source,
        })
    }

    /// Skips any entity that has the identity provider's own entityID.
    pub fn skip_own(&mut self, config: &Config) {
        let is_own = |it: &mut Offered| it.finding.entity_id == config.entity_id;
        self.skipped
            .extend(self.usable.extract_if(.., is_own).map(|it| Skipped {
                entity_id: it.finding.entity_id,
                reason: "it has the entityID of this identity provider".into(),
            }));
    }

    pub async fn preview(&mut self, core: &Core) -> Result<Vec<Previewed<'_>>> {
        self.skip_own(&core.config);
        let mut previewed = Vec::new();
        for Offered { finding, .. } in &self.usable {
            let key = PartyKey::of(&finding.entity_id);
            let known = core
                .directory
                .record_revision::<FacilityRecord>(key.as_str());
            let is_known = known.await?.is_some();
            previewed.push(Previewed { finding, is_known });
        }
        Ok(previewed)
    }

    /// Returns a digest of the entityIDs and their endpoints, which shows whether they have changed
    /// between a preview and a second fetch.
    pub fn digest(&self) -> String {
        bytes::fingerprint(self.usable.iter().map(|Offered { finding, .. }| {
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

fn unusable(cause: impl std::fmt::Display) -> Failure {
    Failure::invalid(format!("The metadata cannot be used: {cause}."))
}
