//! Which attributes of a file reach an account, and what their values may be.

use chrono::NaiveDate;

use crate::{accounts::rules, directory::Mail};

pub const PASSWORD: &str = "userpassword";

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
        _ => false,
    }
}
