//! The keys, kept in one file that is replaced as a whole.
//!
//! Signing, federation and sealing keys can be rolled, so there may be several of each kind. The
//! identifier secret is never rolled, because identifiers that last for life derive from it.

mod import;
mod pair;
mod roll;
mod salt;
mod store;
mod symmetric;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

pub use self::{
    import::certificates_in,
    pair::{Algorithm, KeyPair},
    roll::{Kind, Step, Summary},
    salt::Salt,
    store::KeyStore,
    symmetric::SymmetricKey,
};
use crate::base::{bytes, clock::Time};

const FORMAT: u32 = 1;

#[derive(Clone, Serialize, Deserialize)]
pub struct Keyring {
    format: u32,
    pub identifier_secret: SymmetricKey,
    /// A copy of the salt file, by which the salt reaches every node of a cluster.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shibboleth_salt: Option<Salt>,
    pub sealing: Vec<Slot<SymmetricKey>>,
    pub signing: Vec<Slot<KeyPair>>,
    pub federation: Vec<Slot<KeyPair>>,
}

/// A slot holds one key with its ID and its stage in a rollover.
#[derive(Clone, Serialize, Deserialize)]
pub struct Slot<K> {
    /// The key's ID, as eight hex digits.
    pub id: String,
    pub stage: Stage,
    pub created: Time,
    /// When its stage last changed.
    #[serde(default)]
    moved: Option<Time>,
    pub key: K,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stage {
    /// The key is published and accepted, but not used yet.
    Next,
    Active,
    /// The key is no longer used, but still published and accepted.
    Previous,
}

impl Stage {
    pub fn name(self) -> &'static str {
        match self {
            Self::Next => "next",
            Self::Active => "active",
            Self::Previous => "previous",
        }
    }
}

impl<K> Slot<K> {
    pub fn new(key: K, stage: Stage, now: Time) -> Self {
        Self {
            id: bytes::hex(&bytes::random::<4>()),
            stage,
            created: now,
            moved: None,
            key,
        }
    }
}

impl Keyring {
    pub fn generate(host: &str, now: Time) -> Result<Self> {
        let pair = |name: &str| -> Result<_> {
            Ok(vec![Slot::new(
                KeyPair::generate(Algorithm::Rsa, name, now)?,
                Stage::Active,
                now,
            )])
        };
        Ok(Self {
            signing: pair(host)?,
            federation: pair(&format!("Federation at {host}"))?,
            ..Self::with_secrets_only(now)
        })
    }

    pub(crate) fn with_secrets_only(now: Time) -> Self {
        Self {
            format: FORMAT,
            identifier_secret: SymmetricKey::generate(),
            shibboleth_salt: None,
            sealing: vec![Slot::new(SymmetricKey::generate(), Stage::Active, now)],
            signing: Vec::new(),
            federation: Vec::new(),
        }
    }

    pub fn sealing_key(&self) -> Result<&Slot<SymmetricKey>> {
        active(&self.sealing)
            .next()
            .context("no sealing key is active")
    }

    /// Returns the active RSA signing key, whose signatures every service provider can verify.
    pub fn signing_key(&self) -> Result<&KeyPair> {
        self.signing_key_with(Algorithm::Rsa)
            .context("no signing key is active")
    }

    pub fn signing_key_with(&self, algorithm: Algorithm) -> Option<&KeyPair> {
        active(&self.signing)
            .map(|slot| &slot.key)
            .find(|key| key.algorithm == algorithm)
    }

    pub fn federation_key(&self) -> Result<&KeyPair> {
        Ok(&active(&self.federation)
            .next()
            .context("no federation key is active")?
            .key)
    }
}

fn active<K>(slots: &[Slot<K>]) -> impl Iterator<Item = &Slot<K>> {
    slots.iter().filter(|slot| slot.stage == Stage::Active)
}
