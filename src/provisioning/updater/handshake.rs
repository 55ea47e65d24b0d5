//! Version 1 of the update handshake, as docs/facilities/updater.md specifies it. It does no I/O.

use anyhow::{Result, anyhow};
use openssl::{hash::MessageDigest, sign::Signer};
use ring::{
    aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey},
    hmac,
};
use url::form_urlencoded::Serializer;

use crate::base::{bytes, clock::Time, crypto::keys::KeyPair};

/// The start of every message. It also keeps these signatures apart from SAML's, whose signed bytes
/// never begin so.
pub const START: &str = "umbrella_update=1&";
pub const SIGNATURE: &str = "&signature=";
pub const CHALLENGE: &str = "challenge";
pub const UPDATE: &str = "update";
pub const ACKNOWLEDGEMENT: &str = "ok";

/// The inputs from which both messages and the proof are derived.
pub struct Handshake<'a> {
    /// The person's key at this facility.
    pub key: &'a str,
    pub facility: &'a str,
    pub nonce: &'a str,
}

/// Returns which of 256 groups a key is in. That is enough to shorten a facility's search, and too
/// little to recognise anyone by.
pub fn group(key: &str) -> String {
    bytes::hex(&mac(key, "group").as_ref()[..1])
}

fn mac(key: &str, text: &str) -> hmac::Tag {
    let key = hmac::Key::new(hmac::HMAC_SHA256, key.as_bytes());
    hmac::sign(&key, format!("umbrella-update/1\n{text}").as_bytes())
}

impl Handshake<'_> {
    pub fn tag(&self) -> String {
        bytes::hex(self.derive("tag").as_ref())
    }

    pub fn proof(&self) -> String {
        bytes::hex(self.derive("proof").as_ref())
    }

    /// Builds a message up to its signature. Each step is sent only once for a nonce.
    pub(super) fn message(
        &self,
        step: &str,
        from: &str,
        order: i64,
        details: &[(&str, &str)],
        now: Time,
    ) -> Result<String> {
        let mut content = Serializer::new(String::new())
            .append_pair("order", &order.to_string())
            .extend_pairs(details)
            .finish()
            .into_bytes();
        self.cipher(step)?
            .seal_in_place_append_tag(zero_nonce(), Aad::empty(), &mut content)
            .map_err(|_| anyhow!("the details cannot be encrypted"))?;
        let fields = Serializer::new(String::new())
            .append_pair("step", step)
            .append_pair("from", from)
            .append_pair("to", self.facility)
            .append_pair("time", &now.timestamp().to_string())
            .append_pair("nonce", self.nonce)
            .append_pair("group", &group(self.key))
            .append_pair("tag", &self.tag())
            .append_pair("content", &bytes::base64url(&content))
            .finish();
        Ok(format!("{START}{fields}"))
    }

    /// Decrypts the form inside a message's `content`, as a facility does.
    pub fn open(&self, step: &str, content: &str) -> Option<Vec<u8>> {
        let (cipher, mut content) = (self.cipher(step).ok()?, bytes::from_base64url(content)?);
        let plain = cipher.open_in_place(zero_nonce(), Aad::empty(), &mut content);
        Some(plain.ok()?.to_vec())
    }

    fn cipher(&self, step: &str) -> Result<LessSafeKey> {
        let key = UnboundKey::new(&AES_256_GCM, self.derive(step).as_ref());
        Ok(LessSafeKey::new(key.map_err(|_| anyhow!("no AES key"))?))
    }

    fn derive(&self, label: &str) -> hmac::Tag {
        let text = format!("{label}\n{}\n{}", self.facility, self.nonce);
        mac(self.key, &text)
    }
}

/// Returns the all-zero nonce, which is safe because each AES key encrypts only one message.
fn zero_nonce() -> Nonce {
    Nonce::assume_unique_for_key([0; 12])
}

pub(super) fn signed(message: &str, key: &KeyPair) -> Result<String> {
    let signature =
        Signer::new(MessageDigest::sha256(), &key.key)?.sign_oneshot_to_vec(message.as_bytes())?;
    let signature = bytes::base64url(&signature);
    Ok(format!("{message}{SIGNATURE}{signature}"))
}

/// Returns whether a reply has the shape of a proof, right or wrong.
pub(super) fn is_answer(reply: &str) -> bool {
    reply.len() == 64 && reply.bytes().all(|byte| byte.is_ascii_hexdigit())
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::base::clock;

    fn vector(name: &str) -> &'static str {
        let mut lines = include_str!("../../../examples/vectors.txt").lines();
        lines
            .find_map(|line| line.strip_prefix(name)?.strip_prefix('='))
            .unwrap()
    }

    fn sample() -> Handshake<'static> {
        Handshake {
            key: vector("key"),
            facility: vector("to"),
            nonce: vector("nonce"),
        }
    }

    #[test]
    fn the_messages_are_those_of_the_test_vectors() {
        assert_eq!(sample().proof(), vector("proof"));
        let order = vector("order").parse().unwrap();
        let details = ["last_name", "phone"].map(|name| (name, vector(name)));
        for (step, details) in [(CHALLENGE, &details[..0]), (UPDATE, &details[..])] {
            let message = sample().message(step, vector("from"), order, details, clock::sample());
            let (expected, _) = vector(step).split_once(SIGNATURE).unwrap();
            assert_eq!(message.unwrap(), expected);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn any_text_arrives_but_only_for_its_step_and_facility(text: String) {
            let message = sample().message(UPDATE, &text, 7, &[("phone", &text)], clock::sample());
            let fields: HashMap<String, String> = serde_urlencoded::from_str(&message.unwrap()).unwrap();
            let plain = sample().open(UPDATE, &fields["content"]).unwrap();
            let content: HashMap<String, String> = serde_urlencoded::from_bytes(&plain).unwrap();
            prop_assert_eq!((&fields["from"], &content["phone"]), (&text, &text));
            prop_assert!(sample().open(CHALLENGE, &fields["content"]).is_none());
            let elsewhere = Handshake { facility: "urn:other", ..sample() };
            prop_assert!(elsewhere.open(UPDATE, &fields["content"]).is_none());
        }
    }
}
