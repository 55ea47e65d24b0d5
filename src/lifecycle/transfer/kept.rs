//! The attributes that an import keeps as they are, because the settings name them.

use std::collections::BTreeSet;

use super::values::canonical_name;
use crate::{
    base::config::Config,
    directory::{
        Account,
        ldif::{Entry, Operation, Values},
    },
};

/// The limit on the values of one attribute. An account is read at every sign-in.
const MAX_BYTES: usize = 256 << 10;

pub struct Kept {
    /// The names of all attributes to keep, in lower case.
    pub names: BTreeSet<String>,
    /// The attribute from which Shibboleth's identifiers are computed. It never changes once kept.
    pub source: Option<String>,
}

impl Kept {
    pub fn new(config: &Config) -> Self {
        let shibboleth = config.identifiers.shibboleth.as_ref();
        let source = shibboleth.map(|it| it.source.to_ascii_lowercase());
        let mut names = config.entry_attributes();
        names.retain(|name| source.as_ref() == Some(name) || !Account::manages(name));
        Self { names, source }
    }

    pub fn is_source(&self, name: &str) -> bool {
        self.source.as_deref() == Some(name)
    }

    /// Returns an entry's values of the source of identifiers. Only the first counts.
    pub fn source_values<'a>(&self, entry: &'a Entry) -> &'a [Vec<u8>] {
        (self.source.as_ref()).map_or(&[], |name| entry.values(canonical_name(name)))
    }

    /// Returns the names under which the settings ask for an attribute, given by canonical name.
    pub fn names_for(&self, attribute: &str) -> impl Iterator<Item = &String> {
        (self.names.iter()).filter(move |name| canonical_name(name) == attribute)
    }

    /// Copies the attributes from an entry to its new account. An entry of our own has its source
    /// of identifiers in `umbrellaApplied`, if it was ever imported.
    pub fn copy(
        &self,
        entry: &Entry,
        is_own: bool,
        account: &mut Account,
        warnings: &mut Vec<String>,
    ) {
        for name in &self.names {
            let values = entry.values(canonical_name(name));
            let is_username =
                name == "uid" && values.iter().all(|it| it == account.username.as_bytes());
            if is_username || is_own && (values.is_empty() || Account::manages(name)) {
                continue;
            }
            let username = &account.username;
            if self.is_source(name) && values.len() > 1 {
                warnings.push(format!(
                    "{username} has several values of {name}; identifiers are computed from the first"
                ));
            }
            if !fits(values) {
                warnings.push(too_large(name));
            } else if !values.is_empty() {
                (account.imported_attributes).insert(name.clone(), values.to_vec());
            } else if self.is_source(name) {
                warnings.push(format!(
                    "{username} has no {name}, from which Shibboleth computed identifiers"
                ));
            }
        }
    }

    /// Adds to an account's kept attributes those that LDAP tools have put on its entry, so that an
    /// export carries all that is released.
    pub fn absorb(&self, account: &mut Account) {
        for name in self.names.iter().filter(|name| !Account::manages(name)) {
            let values = account.attribute(name).to_vec();
            let is_fixed = self.is_source(name) && account.imported_attributes.contains_key(name);
            if !values.is_empty() && !is_fixed {
                account.imported_attributes.insert(name.clone(), values);
            }
        }
    }
}

/// Returns the values that a modification leaves, or `None` if they would be past the limit.
pub fn modified(old: &[Vec<u8>], operation: Operation, given: &[Vec<u8>]) -> Option<Values> {
    // Most attributes ignore case, and a revoked entitlement must not stay for its spelling.
    let folded = |values: &[Vec<u8>]| -> BTreeSet<_> {
        values.iter().map(|it| it.to_ascii_lowercase()).collect()
    };
    let except = |values: &[Vec<u8>], known: BTreeSet<Vec<u8>>| -> Values {
        let is_new = |value: &&Vec<u8>| !known.contains(&value.to_ascii_lowercase());
        values.iter().filter(is_new).cloned().collect()
    };
    let new = match operation {
        Operation::Add => [old.to_vec(), except(given, folded(old))].concat(),
        Operation::Delete if given.is_empty() => Vec::new(),
        Operation::Delete => except(old, folded(given)),
        Operation::Replace => given.to_vec(),
        Operation::Increment => old.to_vec(),
    };
    fits(&new).then_some(new)
}

fn fits(values: &[Vec<u8>]) -> bool {
    values.iter().map(|value| value.len() + 1).sum::<usize>() <= MAX_BYTES
}

pub fn too_large(name: &str) -> String {
    format!("{name} is left out: its values are larger than the limit of 256 KiB")
}

pub fn source_stays(username: &str, name: &str) -> String {
    format!(
        "the identifiers of {username} are for life, and are still computed from the first {name}"
    )
}
