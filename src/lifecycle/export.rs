//! The export of all that we keep about a person, for them to download.
//!
//! Records are selected by their owner, whatever their kind, so a new kind needs no code here. A
//! field is left out if it is sealed, or if its name says that it is a secret.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Map, Value, json};

use crate::{
    accounts::Summary,
    affiliations,
    authn::factors,
    base::{
        clock::{self, Time},
        failure::Result,
    },
    directory::{Account, Mail},
    portal,
    services::core::Core,
};

const SECRET_WORDS: [&str; 6] = ["sealed", "digest", "nonce", "secret", "password", "token"];

pub async fn my_data(core: &Core, account: &Account, now: Time) -> Result<Value> {
    let affiliation = match &account.affiliation {
        Some(id) => json!({ "id": id, "name": affiliations::name(core, id).await? }),
        None => Value::Null,
    };
    let hashed_mail = account
        .mail
        .as_ref()
        .filter(|_| account.address().is_none());
    let mut records = Vec::new();
    for (kind, mut data) in core.directory.records_of_any_kind(&account.id).await? {
        remove_secrets(&mut data);
        records.push(json!({ "kind": kind, "data": data }));
    }
    Ok(json!({
        "format": 1,
        "made_at": clock::rfc3339(now),
        "account": Summary::of(account),
        "details": {
            "display_name": account.display_name,
            "birthdate": account.birthdate,
            "gender": account.gender,
            "orcid": account.orcid,
            "affiliation": affiliation,
            "wants_news": account.wants_news,
            "former_ids": account.former_ids,
            "created_at": account.created.map(clock::rfc3339),
            "hashed_mail": hashed_mail.map(Mail::stored),
            "hashed_birthdate": account.hashed_birthdate,
        },
        "imported_attributes": imported_attributes(account),
        "second_factors": factors::list(account),
        "records": records,
        "portal": portal::personal::data(core, account, now).await?,
    }))
}

/// Lists what an import kept of the person's old entry. A value that is not text is in base64.
fn imported_attributes(account: &Account) -> Map<String, Value> {
    let shown = |value: &Vec<u8>| match str::from_utf8(value) {
        Ok(text) => json!(text),
        Err(_) => json!({ "base64": STANDARD.encode(value) }),
    };
    let attributes = account.imported_attributes.iter();
    attributes
        .map(|(name, values)| (name.clone(), values.iter().map(shown).collect()))
        .collect()
}

fn remove_secrets(value: &mut Value) {
    let is_secret = |name: &str| name.split('_').any(|word| SECRET_WORDS.contains(&word));
    match value {
        Value::Object(fields) => {
            fields.retain(|name, _| !is_secret(name));
            fields.values_mut().for_each(remove_secrets);
        }
        Value::Array(items) => items.iter_mut().for_each(remove_secrets),
        _ => {}
    }
}
