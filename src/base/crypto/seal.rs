//! Sealed tokens: encrypted, authenticated values that travel through a browser or a mail.
//!
//! A token is the base64url of: a format byte, the key's ID (8 bytes), a salt (16 bytes), and the
//! AES-256-GCM of the expiry (8 bytes, Unix seconds) followed by the value in JSON. Each token has
//! a key of its own, derived from the sealing key, the header and the purpose, so a fixed nonce is
//! safe however many tokens are made.

use anyhow::{Context, Result, anyhow};
use ring::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;

use super::keys::{Keyring, SymmetricKey};
use crate::base::{bytes, clock::Time};

const FORMAT: u8 = 1;
const KEY_ID: std::ops::Range<usize> = 1..9;
const HEADER: usize = KEY_ID.end + 16;

pub trait Sealed: Serialize + DeserializeOwned {
    /// What the token is for and the version of its content, such as `session/1`.
    const PURPOSE: &'static str;
}

#[derive(Debug, PartialEq, Eq)]
pub enum UnsealError {
    Expired,
    /// The token is damaged, forged, made for another purpose, or sealed with a retired key.
    Invalid,
}

pub fn seal<T: Sealed>(keys: &Keyring, value: &T, expires: Time) -> Result<String> {
    encrypt(
        keys,
        T::PURPOSE,
        expires.timestamp(),
        &serde_json::to_vec(value)?,
    )
}

/// Reseals a token with the active key, and returns it with its unchanged expiry. Returns `None` if
/// the token does not decrypt, or already uses the active key.
pub fn renewed(keys: &Keyring, token: &str, purpose: &str) -> Option<(String, Time)> {
    let mut token = bytes::from_base64url(token)?;
    if token.get(KEY_ID)? == keys.sealing_key().ok()?.id.as_bytes() {
        return None;
    }
    let (expires, json) = decrypt(keys, &mut token, purpose)?;
    let token = encrypt(keys, purpose, expires, json).ok()?;
    Some((token, Time::from_timestamp(expires, 0)?))
}

fn encrypt(keys: &Keyring, purpose: &str, expires: i64, json: &[u8]) -> Result<String> {
    let slot = keys.sealing_key()?;
    let mut token = [&[FORMAT], slot.id.as_bytes(), &bytes::random::<16>()].concat();
    let mut content = [&expires.to_be_bytes(), json].concat();
    token_key(&slot.key, &token, purpose)
        .filter(|_| token.len() == HEADER)
        .and_then(|key| {
            key.seal_in_place_append_tag(nonce(), Aad::empty(), &mut content)
                .ok()
        })
        .ok_or_else(|| anyhow!("the sealing key is unusable"))?;
    token.append(&mut content);
    Ok(bytes::base64url(&token))
}

pub fn open<T: Sealed>(keys: &Keyring, token: &str, now: Time) -> Result<T, UnsealError> {
    let mut token = bytes::from_base64url(token).ok_or(UnsealError::Invalid)?;
    let (expires, json) = decrypt(keys, &mut token, T::PURPOSE).ok_or(UnsealError::Invalid)?;
    if now.timestamp() >= expires {
        return Err(UnsealError::Expired);
    }
    serde_json::from_slice(json).map_err(|_| UnsealError::Invalid)
}

/// An envelope is a sealed value inside a stored record. It has no expiry of its own.
///
/// A record that holds one lists [`Envelope::LOOKUP`], so that it is resealed before its key
/// retires.
#[derive(Clone, Serialize, Deserialize)]
pub struct Envelope {
    pub purpose: String,
    sealed: String,
}

impl Envelope {
    pub const LOOKUP: &str = "sealed";

    pub fn seal<T: Sealed>(keys: &Keyring, value: &T) -> Result<Self> {
        Ok(Self {
            purpose: T::PURPOSE.into(),
            sealed: seal(keys, value, Time::MAX_UTC)?,
        })
    }

    pub fn open<T: Sealed>(&self, keys: &Keyring) -> Result<T> {
        open(keys, &self.sealed, Time::UNIX_EPOCH)
            .map_err(|_| anyhow!("a stored {} cannot be unsealed", T::PURPOSE))
    }

    /// Moves every envelope in a record's JSON from the key with this ID to the active key. Returns
    /// false if there was none to move.
    pub fn reseal_within(json: &mut Value, keys: &Keyring, key_id: &str) -> Result<bool> {
        if json.is_object()
            && let Ok(Self { purpose, sealed }) = Self::deserialize(&*json)
        {
            let token = bytes::from_base64url(&sealed).unwrap_or_default();
            if token.get(KEY_ID) == Some(key_id.as_bytes()) {
                let (sealed, _) = renewed(keys, &sealed, &purpose)
                    .with_context(|| format!("a stored {purpose} cannot be unsealed"))?;
                json["sealed"] = sealed.into();
                return Ok(true);
            }
        }
        let mut reseal = |any, child| Ok(Self::reseal_within(child, keys, key_id)? || any);
        match json {
            Value::Array(items) => items.iter_mut().try_fold(false, &mut reseal),
            Value::Object(fields) => fields.values_mut().try_fold(false, &mut reseal),
            _ => Ok(false),
        }
    }
}

fn decrypt<'a>(keys: &Keyring, token: &'a mut [u8], purpose: &str) -> Option<(i64, &'a [u8])> {
    let (header, sealed) = token.split_at_mut_checked(HEADER)?;
    let slot = keys
        .sealing
        .iter()
        .find(|slot| slot.id.as_bytes() == &header[KEY_ID])?;
    let key = token_key(&slot.key, header, purpose).filter(|_| header[0] == FORMAT)?;
    let (expires, json) = key
        .open_in_place(nonce(), Aad::empty(), sealed)
        .ok()?
        .split_first_chunk()?;
    Some((i64::from_be_bytes(*expires), json))
}

fn token_key(key: &SymmetricKey, header: &[u8], purpose: &str) -> Option<LessSafeKey> {
    let derived = key.derive([purpose.as_bytes(), header]);
    UnboundKey::new(&AES_256_GCM, &derived)
        .ok()
        .map(LessSafeKey::new)
}

fn nonce() -> Nonce {
    Nonce::assume_unique_for_key([0; 12])
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::base::{
        clock::{self, Span},
        crypto::keys::{Slot, Stage},
    };

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Note(String);
    impl Sealed for Note {
        const PURPOSE: &'static str = "note/1";
    }

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Other(String);
    impl Sealed for Other {
        const PURPOSE: &'static str = "other/1";
    }

    fn sealed(text: &str) -> (Keyring, String, Time) {
        let (keys, now) = (Keyring::with_secrets_only(clock::sample()), clock::sample());
        let token = seal(&keys, &Note(text.into()), now + Span::minutes(1)).unwrap();
        (keys, token, now)
    }

    #[test]
    fn a_token_is_bound_to_its_time_purpose_and_key() {
        let (keys, token, now) = sealed("a");
        assert_eq!(
            open::<Note>(&keys, &token, now + Span::minutes(1)),
            Err(UnsealError::Expired)
        );
        assert_eq!(open::<Other>(&keys, &token, now), Err(UnsealError::Invalid));
        assert_eq!(
            open::<Note>(&sealed("a").0, &token, now),
            Err(UnsealError::Invalid)
        );
    }

    #[test]
    fn envelopes_at_any_depth_outlive_their_key() {
        let (mut keys, _, now) = sealed("a");
        let envelope = Envelope::seal(&keys, &Note("a".into())).unwrap();
        let mut record = serde_json::json!({"first": envelope, "more": [{"second": envelope}]});
        let old = keys.sealing[0].id.clone();
        keys.sealing[0].stage = Stage::Previous;
        keys.sealing
            .push(Slot::new(SymmetricKey::generate(), Stage::Active, now));
        assert!(Envelope::reseal_within(&mut record, &keys, &old).unwrap());
        assert!(!Envelope::reseal_within(&mut record, &keys, &old).unwrap());
        keys.sealing.remove(0);
        for json in [&record["first"], &record["more"][0]["second"]] {
            let note: Note = Envelope::deserialize(json).unwrap().open(&keys).unwrap();
            assert_eq!(note, Note("a".into()));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn any_text_comes_back_and_any_damage_is_noticed(text: String, at: prop::sample::Index, bit in 0..8u8) {
            let (keys, token, now) = sealed(&text);
            prop_assert_eq!(open(&keys, &token, now), Ok(Note(text)));
            let mut raw = bytes::from_base64url(&token).unwrap();
            let at = at.index(raw.len());
            prop_assert!(open::<Note>(&keys, &bytes::base64url(&raw[..at]), now).is_err());
            raw[at] ^= 1 << bit;
            prop_assert_eq!(open::<Note>(&keys, &bytes::base64url(&raw), now), Err(UnsealError::Invalid));
        }
    }
}
