//! Passwords: our own Argon2id hashes, and the values that other directories stored.
//!
//! `value` says what a value of `userPassword` means, from its `shape` and by one file for each
//! family of hashes. `verify` checks a typed password, and `audit` finds fault with stored ones.

mod argon;
pub mod audit;
mod crypt;
mod digest;
mod encoding;
mod pbkdf2;
mod shape;
#[cfg(test)]
mod tests;
mod unusable;
mod value;
mod verify;

pub use self::{
    argon::Origin,
    shape::{COMMON_MARKERS, Shape, is_clear_scheme, scheme},
    unusable::Unusable,
    value::Value,
    verify::{Checked, Verdict, forms, hash_with, verify},
};
use crate::{
    base::{bytes, failure::Result, secret::Secret},
    directory::Account,
    services::core::Core,
};

pub const MAX_BYTES: usize = 1024;
/// The number of an account's values that count. Each costs a check at a login.
pub const MAX_VALUES: usize = 4;

/// Generates a password of 80 random bits, in characters that are hard to misread.
pub fn generate() -> Secret {
    const CHARACTERS: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
    let character = |byte: u8| char::from(CHARACTERS[usize::from(byte % 32)]);
    let groups = [(); 4].map(|()| {
        bytes::random::<4>()
            .map(character)
            .iter()
            .collect::<String>()
    });
    groups.join("-").into()
}

/// Returns a digest that changes whenever the account's password or `other` does.
pub fn stamp(account: &Account, other: &str) -> String {
    let mut hashes: Vec<&[u8]> = account.password_hashes.iter().map(Vec::as_slice).collect();
    hashes.sort_unstable();
    bytes::fingerprint([other.as_bytes()].into_iter().chain(hashes))
}

/// Hashes a new password in the CPU pool.
pub async fn hash(core: &Core, password: &Secret) -> Result<Vec<u8>> {
    hash_from(core, password, Origin::Here).await
}

/// Hashes a password of either origin in the CPU pool.
pub async fn hash_from(core: &Core, password: &Secret, origin: Origin) -> Result<Vec<u8>> {
    let password = password.clone();
    Ok(core
        .cpu_pool
        .acquire()
        .await?
        .run(move |scratch| hash_with(scratch, &password, origin))
        .await??)
}
