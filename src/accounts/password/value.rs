//! What a value of `userPassword` means. The import, the login and `doctor` all read it here.

use base64::{Engine, engine::general_purpose::STANDARD};

use super::{
    MAX_BYTES,
    argon::Argon,
    crypt::Crypt,
    digest::Digest,
    encoding::from_base64,
    pbkdf2::Pbkdf2,
    shape::{self, Shape, scheme},
    unusable::Unusable,
};
use crate::{
    base::{bytes, cpu_pool::Scratch},
    directory::slapd::PASS_THROUGH_SCHEMES,
};

pub enum Value {
    Clear(String),
    /// A hash that we can check, and its text with a `{SCHEME}`. slapd would take a bare hash for a
    /// clear password.
    Hashed(Hash, String),
    /// A hash that only a module of slapd may know.
    Foreign,
}

pub enum Hash {
    Argon(Argon),
    Crypt(Crypt),
    Digest(Digest),
    Pbkdf2(Pbkdf2),
}

impl Value {
    pub fn parse(value: &[u8]) -> Result<Self, Unusable> {
        let text = str::from_utf8(value).ok();
        let text = text
            .filter(|text| text.len() <= MAX_BYTES)
            .ok_or(Unusable::Malformed)?;
        let trimmed = text.trim();
        if trimmed.is_empty() {
            return Err(Unusable::Missing);
        }
        match (scheme(text.trim_start()), Shape::of(text)) {
            (Some((name, rest)), _) if is_clear(&name) => Self::declared_clear(&name, rest),
            (_, Shape::Lock | Shape::Marker) => Err(Unusable::Marker),
            (Some(_), _) => Self::hashed(trimmed),
            (None, Shape::Text) => Ok(Self::Clear(text.into())),
            (None, _) => Self::hashed(&with_scheme(trimmed).ok_or(Unusable::UnknownScheme)?),
        }
    }

    fn declared_clear(name: &str, rest: &str) -> Result<Self, Unusable> {
        let text = match name {
            "BASE64" => String::from_utf8(from_base64(rest)?).map_err(|_| Unusable::Malformed)?,
            _ => rest.to_owned(),
        };
        match Shape::of_declared_clear(&text) {
            Shape::Lock | Shape::Marker => Err(Unusable::Marker),
            Shape::Hash => Err(Unusable::Malformed),
            Shape::Doubtful | Shape::Text => Ok(Self::Clear(text)),
        }
    }

    fn hashed(text: &str) -> Result<Self, Unusable> {
        let (name, rest) = scheme(text).ok_or(Unusable::Malformed)?;
        let rest = rest.trim();
        if PASS_THROUGH_SCHEMES.contains(&name.as_str()) {
            return Err(Unusable::UnknownScheme);
        }
        let hash = match name.as_str() {
            "ARGON2" => Hash::Argon(Argon::parse(rest)?),
            "CRYPT" | "BCRYPT" => Hash::Crypt(Crypt::parse(rest)?),
            _ => match (Digest::parse(&name, rest), Pbkdf2::parse(&name, rest)) {
                (Some(digest), _) => Hash::Digest(digest?),
                (_, Some(pbkdf2)) => Hash::Pbkdf2(pbkdf2?),
                _ => return Ok(Self::Foreign),
            },
        };
        Ok(Self::Hashed(hash, text.into()))
    }

    /// Returns the hash if it is one of Argon2.
    pub(super) fn argon(&self) -> Option<&Argon> {
        match self {
            Self::Hashed(Hash::Argon(hash), _) => Some(hash),
            _ => None,
        }
    }

    /// Returns whether this is exactly the value's password. A foreign hash matches nothing.
    pub(super) fn matches(&self, scratch: &mut Scratch, password: &str) -> bool {
        match self {
            Self::Clear(text) => bytes::same_secret(text.as_bytes(), password.as_bytes()),
            Self::Hashed(Hash::Argon(hash), _) => hash.matches(scratch, password),
            Self::Hashed(Hash::Crypt(hash), _) => hash.matches(password),
            Self::Hashed(Hash::Digest(hash), _) => hash.matches(password),
            Self::Hashed(Hash::Pbkdf2(hash), _) => hash.matches(password),
            Self::Foreign => false,
        }
    }
}

/// OpenDJ's `{BASE64}` only encodes the password.
fn is_clear(scheme: &str) -> bool {
    shape::is_clear_scheme(scheme) || scheme == "BASE64"
}

/// Gives a bare hash its scheme, if the hash itself names its algorithm.
fn with_scheme(bare: &str) -> Option<String> {
    let (name, rest) = bare.split_once('$')?;
    let id = rest.split_once('$');
    Some(match (name, id) {
        ("", Some((id, _))) if id.starts_with("argon2") => format!("{{ARGON2}}{bare}"),
        // This is passlib's form.
        ("", Some((id @ ("pbkdf2" | "pbkdf2-sha256" | "pbkdf2-sha512"), rest))) => {
            format!("{{{}}}{rest}", id.to_ascii_uppercase())
        }
        ("", _) => format!("{{CRYPT}}{bare}"),
        // The rest are Django's, whose salt is not encoded.
        ("argon2", _) => format!("{{ARGON2}}${rest}"),
        ("bcrypt", _) => format!("{{CRYPT}}{rest}"),
        ("pbkdf2_sha1" | "pbkdf2_sha256", Some((iterations, rest))) => {
            let (salt, output) = rest.split_once('$')?;
            let scheme = name.replace('_', "-").to_ascii_uppercase();
            format!(
                "{{{scheme}}}{iterations}${}${output}",
                STANDARD.encode(salt)
            )
        }
        _ => return None,
    })
}
