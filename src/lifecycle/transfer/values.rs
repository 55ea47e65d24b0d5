//! Which attributes of a file reach an account, and what their values may be.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::{cause::Cause, passwords::Unusable};
use crate::{
    accounts::{orcid, rules},
    directory::{
        Account, Mail,
        ldif::{Entry, Values},
    },
};

pub const PASSWORD: &str = "userpassword";
pub const ORCID: &str = "umbrellaorcid";
/// The attribute in which the old Umbrella kept an address beside its hash.
pub const READABLE_MAIL: &str = "emailaddress";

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
    ORCID,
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
        "email" | "pkcs9email" => READABLE_MAIL,
        other => other,
    }
}

/// Returns the name under which an account has the attribute with this canonical name.
pub fn own_name(name: &str) -> &str {
    if name == "edupersonorcid" {
        ORCID
    } else {
        name
    }
}

/// Makes an entry in which each attribute occurs once, under its canonical name.
pub fn canonical(attributes: impl IntoIterator<Item = (String, Values)>) -> Entry {
    let mut joined = BTreeMap::<String, Values>::new();
    for (name, values) in attributes {
        let name = canonical_name(&name).to_owned();
        joined.entry(name).or_default().extend(values);
    }
    Entry {
        dn: String::new(),
        attributes: joined.into_iter().collect(),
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
        ORCID => orcid::parse(text),
        _ => rules::optional_text(text),
    }
}

/// Returns the address among the values of `emailAddress` that takes the place of a hashed or
/// missing `mail`, or else that `mail`. An address that does not fit the hash may be a former one,
/// whose present owner must not get a reset link.
pub fn with_readable(
    mail: Option<Mail>,
    readable: &[Vec<u8>],
    warnings: &mut Vec<String>,
) -> Option<Mail> {
    let is_same = |value: &&Vec<u8>| {
        let typed = String::from_utf8_lossy(value);
        (mail.as_ref()).is_none_or(|mail| mail.matches(&typed))
    };
    let fitting: Values = readable.iter().filter(is_same).cloned().collect();
    if fitting.is_empty() && !readable.is_empty() {
        warnings.push("emailAddress is left out: it is not the address in mail".into());
    }
    if matches!(mail, Some(Mail::Address(_))) {
        return mail;
    }
    let address = personal("mail", &fitting, warnings);
    address.as_deref().map(Mail::from_stored).or(mail)
}

/// Replaces an ORCID iD in any form by the form in which it is stored.
pub fn shorten_orcid(value: &mut Vec<u8>) {
    if let Ok(Some(short)) = checked(ORCID, value) {
        *value = short.into_bytes();
    }
}

pub fn cause_of(unusable: Unusable) -> Cause {
    match unusable {
        Unusable::Missing | Unusable::Marker => Cause::NoPassword,
        _ => Cause::UnusablePassword,
    }
}

/// Returns the note for an account that has no password which works.
pub fn must_reset(account: &Account, why: Unusable) -> String {
    let (username, hint) = (&account.username, reset_hint(account));
    format!("{username} has {why}, and must reset it to sign in{hint}")
}

/// Returns the words to add to a note if no reset link can be mailed to the person.
pub fn reset_hint(account: &Account) -> &'static str {
    match account.mail {
        Some(_) => "",
        None => "; with no mail address, that takes the help desk",
    }
}
