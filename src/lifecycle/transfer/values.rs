//! Which attributes of a file reach an account, and what their values may be.

use chrono::NaiveDate;
use futures_util::future::try_join_all;

use crate::{
    accounts::{password, rules},
    base::failure::Result,
    directory::{Mail, ldif::Values},
    services::core::Core,
};

pub const PASSWORD: &str = "userpassword";
const MAX_PASSWORDS: usize = 4;

/// The attributes that any file may set, besides the password. Each holds one value.
pub const PERSONAL: &[&str] = &[
    "mail",
    "givenname",
    "sn",
    "displayname",
    "employeenumber",
    "eaakey",
    "eaabirthdate",
    "umbrellabirthdate",
    "umbrellagender",
    "umbrellaorcid",
    "umbrellaaffiliation",
];

/// The password schemes that OpenLDAP can check with its `argon2` and `pw-sha2` modules.
const SCHEMES: &[&str] = &[
    "ARGON2", "CRYPT", "MD5", "SMD5", "SHA", "SSHA", "SHA256", "SSHA256", "SHA384", "SSHA384",
    "SHA512", "SSHA512",
];

/// Returns an attribute's canonical name. RFC 4519 and RFC 4524 give some attributes a second one.
pub fn canonical_name(name: &str) -> &str {
    match name {
        "userid" => "uid",
        "surname" => "sn",
        "gn" => "givenname",
        "commonname" => "cn",
        "rfc822mailbox" => "mail",
        other => other,
    }
}

/// Returns the first usable value of a personal attribute.
pub fn personal(name: &str, values: &[Vec<u8>], warnings: &mut Vec<String>) -> Option<String> {
    let mut first = None;
    for value in values {
        match checked(name, value) {
            _ if first.is_some() => {
                warnings.push(format!("{name} has several values; only one is kept"));
                break;
            }
            Ok(text) => first = text,
            Err(why) => warnings.push(format!("a value of {name} is left out. {why}")),
        }
    }
    first
}

fn checked(name: &str, value: &[u8]) -> Result<Option<String>, String> {
    let text = str::from_utf8(value)
        .map_err(|_| "It is not UTF-8.")?
        .trim();
    match name {
        "mail" => match Mail::from_stored(text) {
            Mail::Hashed(hash) => Ok(Some(hash)),
            Mail::Address(address) => rules::mail(&address).map(Some),
        },
        "umbrellabirthdate" if text.parse::<NaiveDate>().is_err() => {
            Err("Write it as YYYY-MM-DD.".into())
        }
        _ => rules::optional_text(text),
    }
}

/// Returns whether this value locks an account in the directory that it comes from.
pub fn locks(name: &str, value: &[u8]) -> bool {
    let value = || String::from_utf8_lossy(value).trim().to_ascii_lowercase();
    match name {
        "pwdaccountlockedtime" => true,
        "umbrellastatus" => value() != "active",
        "nsaccountlock" | "ds-pwp-account-disabled" | "logindisabled" => value() == "true",
        "useraccountcontrol" => value().parse::<u32>().is_ok_and(|flags| flags & 2 != 0),
        PASSWORD => ["{crypt}!", "{crypt}*"]
            .iter()
            .any(|mark| value().starts_with(mark)),
        _ => false,
    }
}

/// The values of `userPassword`, separated by whether they still need hashing.
#[derive(Default)]
pub struct Passwords {
    hashed: Values,
    clear: Vec<String>,
}

impl Passwords {
    pub fn read(values: &[Vec<u8>], warnings: &mut Vec<String>) -> Self {
        let mut passwords = Self::default();
        if values.len() > MAX_PASSWORDS {
            warnings.push(format!("only the first {MAX_PASSWORDS} passwords are kept"));
        }
        for value in values.iter().take(MAX_PASSWORDS) {
            let text = str::from_utf8(value).ok();
            let Some(text) = text.filter(|text| (1..=password::MAX_BYTES).contains(&text.len()))
            else {
                warnings.push(
                    "a password is left out: it is empty, over 1,024 bytes or not UTF-8".into(),
                );
                continue;
            };
            match scheme(text) {
                None => passwords.clear.push(text.into()),
                Some((scheme, rest))
                    if matches!(scheme.as_str(), "CLEAR" | "CLEARTEXT" | "PLAIN") =>
                {
                    passwords.clear.push(rest.into());
                }
                Some((scheme, _)) => {
                    if !SCHEMES.contains(&scheme.as_str()) {
                        warnings.push(format!(
                            "unless slapd has a module for the scheme {{{scheme}}}, the person must reset the password"
                        ));
                    }
                    passwords.hashed.push(text.trim_end().into());
                }
            }
        }
        passwords
    }

    /// Returns all values as hashes, hashing those that came in clear text.
    pub async fn hashes(&self, core: &Core) -> Result<Values> {
        let hash = async |clear: &String| password::hash(core, &clear.clone().into()).await;
        let fresh = try_join_all(self.clear.iter().map(hash)).await?;
        Ok([self.hashed.clone(), fresh].concat())
    }
}

/// Splits `{SCHEME}value` into the scheme, in upper case, and the value (RFC 2307, 5.3).
fn scheme(password: &str) -> Option<(String, &str)> {
    let (name, rest) = password.strip_prefix('{')?.split_once('}')?;
    let is_name = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
    (is_name && !name.is_empty()).then(|| (name.to_ascii_uppercase(), rest))
}
