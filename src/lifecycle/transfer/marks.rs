//! The marks that an import leaves on an account, so that running a file again undoes nothing.
//!
//! All are keyed, because they cover passwords. Most stand for a change, whatever file it is in.
//! Those of locks, resets and kept attributes stand for the file too: the same lock in a later file may be
//! a new one, and must take effect.

use super::{state::Import, values};
use crate::{
    base::bytes,
    directory::{
        AccountId,
        ldif::{Modification, Operation},
    },
};

impl Import<'_> {
    /// Returns the mark of a modification. It is numbered, because a file may set a value back.
    pub fn modification_mark(&mut self, account: &AccountId, change: &Modification) -> String {
        let operation = if change.operation == Operation::Delete {
            "delete"
        } else {
            "set"
        };
        let name = values::canonical_name(&change.attribute);
        let digest = self.digest(
            ["imported-change", account.as_str(), operation, name],
            &change.values,
        );
        let count = self.occurrences.entry(digest).or_default();
        *count += 1;
        bytes::fingerprint([&digest[..], &count.to_be_bytes()])
    }

    /// Returns the mark of what is done to an account once, whatever file asks for it.
    pub fn lasting_mark(&self, account: &AccountId, what: &str, values: &[Vec<u8>]) -> String {
        bytes::fingerprint([self.digest(["imported-once", account.as_str(), what], values)])
    }

    /// Returns the mark of what the record at this line of this file says against a password.
    pub fn reset_mark(&self, account: &AccountId, line: u64) -> String {
        let parts = [self.file_digest.clone(), line.to_be_bytes().to_vec()];
        self.lasting_mark(account, "reset", &parts)
    }

    /// Returns the mark of this file's locks.
    pub fn lock_mark(&self, account: &AccountId) -> String {
        self.lasting_mark(account, "lock", std::slice::from_ref(&self.file_digest))
    }

    /// Returns the mark of the kept attributes in the change record at this line, or without one,
    /// in the account's entry. It covers their names, so that the file can be run again when the
    /// settings ask for more.
    pub fn kept_mark(&self, account: &AccountId, line: Option<u64>) -> String {
        let names = self.kept.names.iter().map(|name| name.as_bytes().to_vec());
        let line = line.unwrap_or_default().to_be_bytes().to_vec();
        let parts = Vec::from_iter(names.chain([self.file_digest.clone(), line]));
        self.lasting_mark(account, "kept", &parts)
    }

    fn digest<const N: usize>(&self, head: [&str; N], values: &[Vec<u8>]) -> [u8; 32] {
        let parts = head.map(str::as_bytes).into_iter();
        let keys = self.lifecycle.core.keys.current();
        (keys.identifier_secret).derive(parts.chain(values.iter().map(Vec::as_slice)))
    }
}
