//! What decides how the markers of an entry are read: the file's password policies and roles, which
//! the first pass collects, and the markers that the operator wants ignored.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, ensure};

use super::markers::{self, Marker};
use crate::{
    base::clock::Time,
    directory::ldif::{Dn, Entry},
};

/// The limit on the password policies and the roles within roles of one file, taken together.
const MAX_DEFINITIONS: usize = 100_000;

/// Policies and roles are known by the digests of their DNs.
#[derive(Default)]
pub struct Policies {
    ignored: Vec<String>,
    /// The `pwdMaxAge` of each password policy in seconds, if it can be read. 0 is no limit.
    max_ages: HashMap<String, Option<i64>>,
    /// The roles within each nested role of 389-DS.
    nested_roles: HashMap<String, Vec<String>>,
    disabled_roles: HashSet<String>,
    definitions: usize,
}

/// When an entry's password expires under slapo-ppolicy(5).
#[derive(PartialEq)]
pub enum PasswordExpiry {
    Never,
    At(Time),
    /// The file does not tell which policy applies.
    Unknown,
}

impl Policies {
    pub fn ignoring(markers: &[String]) -> Self {
        Self {
            ignored: markers.to_vec(),
            ..Self::default()
        }
    }

    /// Takes in an entry, if it is a policy or a role.
    pub fn collect(&mut self, dn: &Dn, entry: &Entry) -> Result<()> {
        let is_a = |class: &str| {
            (entry.texts("objectclass")).any(|it| it.trim().eq_ignore_ascii_case(class))
        };
        if is_a("pwdPolicy") {
            let age = entry.text("pwdmaxage").unwrap_or("0").trim().parse().ok();
            self.max_ages.insert(dn.digest(), age);
            self.definitions += 1;
        }
        let is_disabled = dn.named_by("cn") == Some("nsdisabledrole");
        if is_disabled || is_a("nsNestedRoleDefinition") {
            let roles: Vec<String> = entry.texts("nsroledn").filter_map(digest).collect();
            self.definitions += 1 + roles.len();
            let known = self.nested_roles.entry(dn.digest()).or_default();
            known.extend(roles);
        }
        if is_disabled {
            self.disabled_roles.insert(dn.digest());
        }
        ensure!(
            self.definitions <= MAX_DEFINITIONS,
            "the file has more than the limit of 100,000 password policies and nested roles"
        );
        Ok(())
    }

    /// Disables the roles within disabled roles, to any depth, once all are collected.
    pub fn resolve_roles(&mut self) {
        let mut open: Vec<String> = self.disabled_roles.iter().cloned().collect();
        while let Some(role) = open.pop() {
            open.extend(self.nested_roles.remove(&role).unwrap_or_default());
            self.disabled_roles.insert(role);
        }
    }

    /// Returns the marker that an attribute is, unless it is to be ignored.
    pub fn marker(&self, attribute: &str) -> Option<&'static Marker> {
        let is_ignored =
            |marker: &Marker| (self.ignored.iter()).any(|it| it.eq_ignore_ascii_case(marker.name));
        Marker::named(attribute).filter(|marker| !is_ignored(marker))
    }

    /// Returns whether a marker's value names a role that the file disables.
    pub fn is_disabled_role(&self, marker: &Marker, value: &[u8]) -> bool {
        let role = || digest(str::from_utf8(value).ok()?);
        marker.name.starts_with("nsRole")
            && role().is_some_and(|role| self.disabled_roles.contains(&role))
    }

    /// Goes by the policy that the entry names, or else by the only one in the file.
    pub fn password_expiry(&self, entry: &Entry) -> PasswordExpiry {
        let changed = self.marker("pwdchangedtime");
        let Some(changed) = changed.and_then(|it| markers::time(entry.text(it.name)?)) else {
            return PasswordExpiry::Never;
        };
        let age = match entry.text("pwdpolicysubentry") {
            Some(policy) => digest(policy).and_then(|policy| self.max_ages.get(&policy)),
            None => (self.max_ages.values().next()).filter(|_| self.max_ages.len() == 1),
        };
        match age.copied().flatten() {
            None => PasswordExpiry::Unknown,
            Some(..=0) => PasswordExpiry::Never,
            Some(age) => Time::from_timestamp(changed.timestamp().saturating_add(age), 0)
                .map_or(PasswordExpiry::Never, PasswordExpiry::At),
        }
    }
}

fn digest(dn: &str) -> Option<String> {
    Dn::parse(dn).as_ref().map(Dn::digest)
}
