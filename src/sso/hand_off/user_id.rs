//! `UserId`: the account's 16 bytes as one AES-256 block, under a key for that service alone.
//!
//! It is for life, so the derivation can never change. Under another service's key it decrypts to
//! 16 bytes that are nobody's.

use anyhow::{Context, Result};
use openssl::symm::{Cipher, Crypter, Mode};
use ring::digest;
use uuid::Uuid;

use crate::{base::crypto::keys::Keyring, directory::AccountId};

/// Returns the 16 bytes that a `UserId` encrypts: the EAAHash, which is a UUID. One that was
/// imported in another form has a digest in its place.
pub fn plaintext(account: &AccountId) -> Uuid {
    let hash = account.as_str();
    let exact = Uuid::try_parse(hash).ok();
    exact
        .filter(|uuid| uuid.to_string() == hash)
        .unwrap_or_else(|| {
            let digest = digest::digest(&digest::SHA256, hash.as_bytes());
            Uuid::from_bytes(std::array::from_fn(|at| digest.as_ref()[at]))
        })
}

pub fn of(keys: &Keyring, service: &str, account: &AccountId) -> Result<Uuid> {
    one_block(keys, service, Mode::Encrypt, plaintext(account))
}

/// Decrypts a `UserId` into the [`plaintext`] of its account.
pub fn open(keys: &Keyring, service: &str, user_id: Uuid) -> Result<Uuid> {
    one_block(keys, service, Mode::Decrypt, user_id)
}

fn one_block(keys: &Keyring, service: &str, mode: Mode, block: Uuid) -> Result<Uuid> {
    let key = keys.identifier_secret.derive(["service-user-id", service]);
    let mut cipher = Crypter::new(Cipher::aes_256_ecb(), mode, &key, None)?;
    cipher.pad(false);
    // OpenSSL wants room for one block more.
    let mut out = [0; 32];
    let size = cipher.update(block.as_bytes(), &mut out)?;
    Uuid::from_slice(&out[..size]).context("AES gave no whole block")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{clock, crypto::keys::SymmetricKey};

    /// The expected value was computed with Python's `hmac` and `cryptography`.
    #[test]
    fn a_user_id_never_changes_and_maps_back_only_for_its_service() {
        let mut keys = Keyring::with_secrets_only(clock::sample());
        keys.identifier_secret = SymmetricKey::new([7; 32]);
        let account = AccountId::new("00000000-0000-4000-8000-000000000001");
        let user_id = of(&keys, "idrp", &account).unwrap();
        assert_eq!(user_id.to_string(), "a1349503-3332-0533-b712-3631ca938de4");
        assert_eq!(open(&keys, "idrp", user_id).unwrap(), plaintext(&account));
        assert_ne!(open(&keys, "other", user_id).unwrap(), plaintext(&account));
    }
}
