//! What a facility needs in order to trust the federation.

use openssl::sha::sha256;
use serde::Serialize;

use super::{AGGREGATE_PATH, PAGE_PATH, VALID_FOR};
use crate::{
    base::{
        bytes,
        crypto::keys::{KeyPair, Stage},
        failure::Result,
    },
    services::core::Core,
};

#[derive(Serialize)]
pub struct Trust {
    entity_id: String,
    aggregate_url: String,
    mdq_url: String,
    /// The longest validity that a facility should accept, in seconds: twice ours.
    max_validity: i64,
    pub certificate: Certificate,
    /// The certificate that will sign after a rollover.
    pub next_certificate: Option<Certificate>,
}

#[derive(Serialize)]
pub struct Certificate {
    pub pem: String,
    /// The SHA-256 fingerprint, as `openssl x509 -fingerprint` writes it.
    fingerprint: String,
}

impl Trust {
    pub fn of(core: &Core) -> Result<Self> {
        let (config, keys) = (&core.config, core.keys.current());
        let next = keys.federation.iter().find(|it| it.stage == Stage::Next);
        Ok(Self {
            entity_id: config.entity_id.clone(),
            aggregate_url: config.url(AGGREGATE_PATH),
            mdq_url: config.url(PAGE_PATH),
            max_validity: 2 * VALID_FOR.num_seconds(),
            certificate: Certificate::of(keys.federation_key()?),
            next_certificate: next.map(|slot| Certificate::of(&slot.key)),
        })
    }
}

impl Certificate {
    fn of(pair: &KeyPair) -> Self {
        let pairs = sha256(&pair.certificate_der).map(|byte| bytes::hex(&[byte]));
        Self {
            pem: pair.certificate_pem().to_owned(),
            fingerprint: pairs.join(":").to_uppercase(),
        }
    }
}
