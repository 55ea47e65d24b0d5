//! What the values of `userPassword` in a file become.

use futures_util::future::try_join_all;

use super::{cause::Cause, restrictions::Restriction};
pub use crate::accounts::password::Unusable;
use crate::{
    accounts::password::{self, MAX_VALUES, Origin, Value, audit},
    base::failure::Result,
    directory::ldif::Values,
    services::core::Core,
};

/// The values of `userPassword`, separated by whether they still need hashing.
#[derive(Default)]
pub struct Passwords {
    hashed: Values,
    clear: Vec<String>,
    is_locked: bool,
    has_usable: bool,
    /// Why the first value that does not work is of no use.
    fault: Option<Unusable>,
}

impl Passwords {
    pub fn read(values: &[Vec<u8>], warnings: &mut Vec<String>) -> Self {
        let mut passwords = Self {
            is_locked: audit::is_locked(values),
            ..Self::default()
        };
        if values.len() > MAX_VALUES {
            warnings.push(format!("only the first {MAX_VALUES} passwords are kept"));
        }
        let values = values.iter().take(MAX_VALUES);
        let notes: Vec<String> = values.filter_map(|value| passwords.add(value)).collect();
        // A marker that stands alone is reported as a restriction.
        if !passwords.is_marker() || notes.len() > 1 {
            warnings.extend(notes);
        }
        passwords
    }

    /// Takes in one value, and returns the warning about it, if any. That never quotes the value.
    fn add(&mut self, value: &[u8]) -> Option<String> {
        let text = String::from_utf8_lossy(value);
        let scheme = password::scheme(text.trim()).map(|(name, _)| format!("{{{name}}}"));
        match Value::parse(value) {
            Ok(Value::Clear(clear)) => self.clear.push(clear),
            Ok(Value::Hashed(_, hash)) => self.keep(&hash),
            Ok(Value::Foreign) => {
                self.keep(text.trim());
                self.fault.get_or_insert(Unusable::UnknownScheme);
                return scheme.map(|scheme| {
                    format!("unless slapd has a module for the scheme {scheme}, the person must reset the password")
                });
            }
            Err(fault) => {
                self.fault.get_or_insert(fault);
                let why = match (fault, &scheme) {
                    (Unusable::Missing, _) => "it is empty".into(),
                    (Unusable::UnknownScheme, None) => {
                        "it looks like a hash of an unknown kind; if it is a clear password, put {CLEARTEXT} before it".into()
                    }
                    _ => format!("it is {fault}"),
                };
                let scheme = scheme.map_or(String::new(), |scheme| scheme + " ");
                return Some(format!(
                    "a {scheme}value of userPassword is left out: {why}"
                ));
            }
        }
        self.has_usable = true;
        None
    }

    /// Keeps a hash once. Two spellings may give the same, and slapd refuses a repeated value.
    fn keep(&mut self, hash: &str) {
        if self.hashed.iter().all(|kept| kept != hash.as_bytes()) {
            self.hashed.push(hash.into());
        }
    }

    /// Returns whether a marker or a lock has taken the place of the password.
    pub fn is_marker(&self) -> bool {
        self.unusable() == Some(Unusable::Marker)
    }

    /// Returns the restrictions that a lock or a marker among the values stands for.
    pub fn restrictions(&self) -> impl Iterator<Item = Restriction> {
        let lock = self.is_locked.then_some(Cause::Locked);
        let causes = lock
            .into_iter()
            .chain(self.is_marker().then_some(Cause::NoPassword));
        causes.map(|cause| Restriction::new(cause, "userPassword"))
    }

    /// Returns why the person cannot sign in with any of the values, or `None` if they can.
    pub fn unusable(&self) -> Option<Unusable> {
        (!self.has_usable).then(|| self.fault.unwrap_or(Unusable::Missing))
    }

    /// Returns all values as hashes, hashing those that came in clear text.
    pub async fn hashes(&self, core: &Core) -> Result<Values> {
        let hash = async |clear: &String| {
            password::hash_from(core, &clear.clone().into(), Origin::Import).await
        };
        let fresh = try_join_all(self.clear.iter().map(hash)).await?;
        Ok([self.hashed.clone(), fresh].concat())
    }
}
