//! The one record that holds what all nodes share: the members, and the keys.
//!
//! The keys are encrypted with AES-256-GCM under a fresh key, which is wrapped for each member with
//! RSA-OAEP, so a dump of the directory holds no usable key. The list of members is authenticated
//! with them: whoever can write to the directory but lacks the identifier secret cannot add a node.

use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow};
use openssl::{
    encrypt::{Decrypter, Encrypter},
    hash::MessageDigest,
    rsa::Padding,
    x509::X509,
};
use ring::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use serde::{Deserialize, Serialize};

use crate::{
    base::{
        bytes,
        crypto::keys::{KeyPair, Keyring},
    },
    directory::{Record, cluster::Membership},
};

/// The record of a cluster's members and its encrypted keys.
#[derive(Serialize, Deserialize)]
pub struct Charter {
    /// The membership as JSON text, since these very bytes are authenticated.
    membership: String,
    encrypted_keys: String,
    /// The key that decrypts `encrypted_keys`, wrapped for each member, by server ID.
    wrapped: BTreeMap<u16, String>,
}

impl Record for Charter {
    const KIND: &'static str = "cluster";

    fn id(&self) -> String {
        Self::ID.into()
    }
}

impl Charter {
    pub const ID: &str = "charter";

    pub fn new(membership: &Membership, keys: &Keyring) -> Result<Self> {
        let secret = bytes::random::<32>();
        let mut wrapped = BTreeMap::new();
        for member in &membership.members {
            wrapped.insert(
                member.server_id,
                bytes::base64url(&wrap(&secret, &member.card.wrapping_certificate)?),
            );
        }
        let membership = serde_json::to_string(membership)?;
        let mut content = serde_json::to_vec(keys)?;
        cipher(&secret)?
            .seal_in_place_append_tag(nonce(), Aad::from(&membership), &mut content)
            .map_err(|_| anyhow!("the keys could not be encrypted"))?;
        Ok(Self {
            membership,
            encrypted_keys: bytes::base64url(&content),
            wrapped,
        })
    }

    /// Returns the membership, unauthenticated. Do not trust it until [`Self::keys`] has returned
    /// keys that are known to be ours.
    pub fn membership(&self) -> Result<Membership> {
        serde_json::from_str(&self.membership).context("the cluster's record is damaged")
    }

    /// Decrypts the keys with this member's wrapping key. Fails if they or the membership were
    /// altered.
    pub fn keys(&self, server_id: u16, key: &KeyPair) -> Result<Keyring> {
        let open = || {
            let secret =
                unwrap(&bytes::from_base64url(self.wrapped.get(&server_id)?)?, key).ok()?;
            let mut content = bytes::from_base64url(&self.encrypted_keys)?;
            let json = cipher(&secret)
                .ok()?
                .open_in_place(nonce(), Aad::from(&self.membership), &mut content)
                .ok()?;
            String::from_utf8(json.to_vec()).ok()
        };
        Keyring::parse(&open().context("the cluster's record has been damaged or tampered with")?)
    }
}

fn cipher(secret: &[u8]) -> Result<LessSafeKey> {
    UnboundKey::new(&AES_256_GCM, secret)
        .map(LessSafeKey::new)
        .map_err(|_| anyhow!("the key has the wrong size"))
}

/// Returns a fixed nonce, which is safe because each secret encrypts only once.
fn nonce() -> Nonce {
    Nonce::assume_unique_for_key([0; 12])
}

fn wrap(secret: &[u8], certificate: &str) -> Result<Vec<u8>> {
    let key = X509::from_pem(certificate.as_bytes())?.public_key()?;
    let mut encrypter = Encrypter::new(&key)?;
    encrypter.set_rsa_padding(Padding::PKCS1_OAEP)?;
    encrypter.set_rsa_oaep_md(MessageDigest::sha256())?;
    let mut wrapped = vec![0; encrypter.encrypt_len(secret)?];
    let length = encrypter.encrypt(secret, &mut wrapped)?;
    wrapped.truncate(length);
    Ok(wrapped)
}

fn unwrap(wrapped: &[u8], pair: &KeyPair) -> Result<Vec<u8>> {
    let mut decrypter = Decrypter::new(&pair.key)?;
    decrypter.set_rsa_padding(Padding::PKCS1_OAEP)?;
    decrypter.set_rsa_oaep_md(MessageDigest::sha256())?;
    let mut secret = vec![0; decrypter.decrypt_len(wrapped)?];
    let length = decrypter.decrypt(wrapped, &mut secret)?;
    secret.truncate(length);
    Ok(secret)
}
