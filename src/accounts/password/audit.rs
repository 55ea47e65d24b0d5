//! What can be wrong with the passwords that an account already has.

use super::{
    MAX_VALUES,
    argon::{Argon, Origin},
    shape::{Shape, scheme},
    unusable::Unusable,
    value::{Hash, Value},
};
use crate::{base::cpu_pool::Scratch, directory::Account};

/// Returns whether an import may have set the account's password. Whatever the service creates
/// itself has a date.
pub fn is_imported(account: &Account) -> bool {
    !account.imported_from.is_empty()
        || !account.applied_changes.is_empty()
        || account.created.is_none()
}

/// Returns whether one of the values carries a mark that locks the account where it comes from.
pub fn is_locked(values: &[Vec<u8>]) -> bool {
    let is_locked = |value: &Vec<u8>| Shape::of(&String::from_utf8_lossy(value)) == Shape::Lock;
    values.iter().any(is_locked)
}

/// Returns whether one of the values is a bare marker or hash, which slapd takes for a clear
/// password.
pub fn has_bare_marker(values: &[Vec<u8>]) -> bool {
    let texts = values.iter().filter_map(|value| str::from_utf8(value).ok());
    let mut bare = texts.filter(|text| !text.is_empty() && scheme(text).is_none());
    bare.any(|text| Shape::of(text) != Shape::Text)
}

/// Returns whether a stored value may be of a password that was chosen here. Version 1's hashes do
/// not tell.
pub fn may_be_chosen_here(value: &[u8]) -> bool {
    let is_chosen = |hash: &Argon| hash.is_from(Origin::Here) || hash.may_hide_marker();
    Value::parse(value).is_ok_and(|value| value.argon().is_some_and(is_chosen))
}

/// Returns why none of the values can work, if that is certain.
pub fn unusable(values: &[Vec<u8>]) -> Option<Unusable> {
    let faults = values
        .iter()
        .take(MAX_VALUES)
        .map(|value| Value::parse(value).err());
    let faults: Vec<Unusable> = faults.collect::<Option<_>>()?;
    Some(faults.first().copied().unwrap_or(Unusable::Missing))
}

/// An Argon2id hash that version 1 may have made of a marker.
pub struct Suspect(Argon);

impl Suspect {
    pub fn among(values: &[Vec<u8>]) -> impl Iterator<Item = Self> {
        let values = values.iter().take(MAX_VALUES);
        values.filter_map(|value| match Value::parse(value) {
            Ok(Value::Hashed(Hash::Argon(hash), _)) if hash.may_hide_marker() => Some(Self(hash)),
            _ => None,
        })
    }

    /// Tries one marker, at the cost of one hash.
    pub fn is_hash_of(&self, scratch: &mut Scratch, marker: &str) -> bool {
        self.0.matches(scratch, marker)
    }
}
