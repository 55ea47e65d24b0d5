//! What the values of `userPassword` in a file become.

use futures_util::future::try_join_all;

use crate::{
    accounts::password, base::failure::Result, directory::ldif::Values, services::core::Core,
};

const MAX_PASSWORDS: usize = 4;

/// The password schemes that OpenLDAP can check with its `argon2` and `pw-sha2` modules.
const SCHEMES: &[&str] = &[
    "ARGON2", "CRYPT", "MD5", "SMD5", "SHA", "SSHA", "SHA256", "SSHA256", "SHA384", "SSHA384",
    "SHA512", "SSHA512",
];

/// Why a person has no password that works.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
pub enum Unusable {
    #[error("no password")]
    Missing,
    #[error("a marker in place of a password")]
    Marker,
    #[error("a password in a scheme that cannot be checked here")]
    UnknownScheme,
    #[error("a password hash that is too costly to check")]
    TooCostly,
    #[error("a malformed password")]
    Malformed,
}

/// The values of `userPassword`, separated by whether they still need hashing.
#[derive(Default)]
pub struct Passwords {
    hashed: Values,
    clear: Vec<String>,
    is_locked: bool,
    /// Why the first value that was left out is of no use.
    left_out: Option<Unusable>,
}

impl Passwords {
    pub fn read(values: &[Vec<u8>], warnings: &mut Vec<String>) -> Self {
        let mut passwords = Self {
            is_locked: values.iter().any(|value| has_lock_mark(value)),
            ..Self::default()
        };
        if values.len() > MAX_PASSWORDS {
            warnings.push(format!("only the first {MAX_PASSWORDS} passwords are kept"));
        }
        for value in values.iter().take(MAX_PASSWORDS) {
            if let Err(why) = passwords.add(value) {
                warnings.push(format!("a value of userPassword is left out: it is {why}"));
                passwords.left_out.get_or_insert(why);
            }
        }
        passwords
    }

    fn add(&mut self, value: &[u8]) -> Result<(), Unusable> {
        let text = str::from_utf8(value).ok();
        let text = text
            .filter(|text| (1..=password::MAX_BYTES).contains(&text.len()))
            .ok_or(Unusable::Malformed)?;
        if has_lock_mark(value) || ["*", "x"].contains(&text) {
            return Err(Unusable::Marker);
        }
        match scheme(text) {
            None => self.clear.push(text.into()),
            Some((scheme, rest)) if matches!(scheme.as_str(), "CLEAR" | "CLEARTEXT" | "PLAIN") => {
                self.clear.push(rest.into());
            }
            Some((scheme, _)) if SCHEMES.contains(&scheme.as_str()) => {
                self.hashed.push(text.trim_end().into());
            }
            Some(_) => return Err(Unusable::UnknownScheme),
        }
        Ok(())
    }

    /// Returns whether a value carries a mark that locks the account where it comes from.
    pub fn is_locked(&self) -> bool {
        self.is_locked
    }

    /// Returns why the person cannot sign in with any of the values, or `None` if they can.
    pub fn unusable(&self) -> Option<Unusable> {
        (self.hashed.is_empty() && self.clear.is_empty())
            .then(|| self.left_out.unwrap_or(Unusable::Missing))
    }

    /// Returns all values as hashes, hashing those that came in clear text.
    pub async fn hashes(&self, core: &Core) -> Result<Values> {
        let hash = async |clear: &String| password::hash(core, &clear.clone().into()).await;
        let fresh = try_join_all(self.clear.iter().map(hash)).await?;
        Ok([self.hashed.clone(), fresh].concat())
    }
}

fn has_lock_mark(value: &[u8]) -> bool {
    let text = String::from_utf8_lossy(value).trim().to_ascii_uppercase();
    let rest = scheme(&text).map_or(text.as_str(), |(_, rest)| rest);
    rest.starts_with('!') || rest.starts_with("*LK*") || text.starts_with("{CRYPT}*")
}

/// Splits `{SCHEME}value` into the scheme, in upper case, and the value (RFC 2307, 5.3).
fn scheme(password: &str) -> Option<(String, &str)> {
    let (name, rest) = password.strip_prefix('{')?.split_once('}')?;
    let is_name = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    (is_name && !name.is_empty()).then(|| (name.to_ascii_uppercase(), rest))
}
