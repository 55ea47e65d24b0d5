//! The values of an account's entry, as text that can be sent.

use data_encoding::BASE64;

use crate::directory::Account;

/// The attributes that are binary even where a value happens to be valid UTF-8.
const BINARY: [&str; 4] = ["GUID", "mS-DS-ConsistencyGuid", "objectGUID", "objectSid"];

pub(super) fn entry_texts(account: &Account, name: &str) -> Vec<String> {
    let values = account.attribute(name).iter();
    values.map(|value| entry_text(name, value)).collect()
}

/// Returns one value of the attribute `name` as text. A binary one is in base64, as Shibboleth
/// gives it.
pub(super) fn entry_text(name: &str, value: &[u8]) -> String {
    match str::from_utf8(value) {
        Ok(text) if !BINARY.iter().any(|it| it.eq_ignore_ascii_case(name)) => text.to_owned(),
        _ => BASE64.encode(value),
    }
}
