//! Fuzzes sealed tokens. Only the token that was sealed may open, alone or inside a stored record.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::Target;
use crate::base::{
    bytes,
    clock::{self, Span},
    crypto::{
        keys::{Keyring, Slot, Stage, SymmetricKey},
        seal::{self, Envelope, Sealed},
    },
};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Note(String);

impl Sealed for Note {
    const PURPOSE: &'static str = "note/1";
}

/// A token and a record that were sealed before a rollover, and the keys after it.
struct Fixture {
    keys: Keyring,
    token: String,
    record: String,
}

static FIXTURE: LazyLock<Fixture> = LazyLock::new(|| {
    let (now, note) = (clock::sample(), Note("sample".into()));
    let mut keys = Keyring::with_secrets_only(now);
    let token = seal::seal(&keys, &note, now + Span::minutes(1)).unwrap();
    let record = serde_json::json!({"notes": [Envelope::seal(&keys, &note).unwrap()]}).to_string();
    keys.sealing[0].stage = Stage::Previous;
    keys.sealing
        .push(Slot::new(SymmetricKey::generate(), Stage::Active, now));
    Fixture {
        keys,
        token,
        record,
    }
});

pub(super) const SEALED: Target = Target {
    name: "sealed",
    read,
    seeds: || {
        let Fixture { token, record, .. } = &*FIXTURE;
        vec![
            bytes::from_base64url(token).unwrap(),
            token.clone().into(),
            record.clone().into(),
        ]
    },
};

fn read(input: &[u8]) -> bool {
    let keys = &FIXTURE.keys;
    let opens = |token: &str| {
        let note = seal::open::<Note>(keys, token, clock::sample());
        let is_renewed = seal::renewed(keys, token, Note::PURPOSE).is_some();
        assert_eq!(note.is_ok(), is_renewed);
        note.inspect(|note| assert_eq!(note.0, "sample")).is_ok()
    };
    let is_resealed = |mut json| {
        Envelope::reseal_within(&mut json, keys, &keys.sealing[0].id).unwrap_or_default()
    };
    opens(&bytes::base64url(input))
        || opens(&String::from_utf8_lossy(input))
        || serde_json::from_slice(input).is_ok_and(is_resealed)
}
