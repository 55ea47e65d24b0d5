//! A 256-bit secret from which values are derived.

use ring::hmac;
use serde::{Deserialize, Serialize};

use crate::base::bytes;

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct SymmetricKey {
    bytes: [u8; 32],
    hmac: hmac::Key,
}

impl SymmetricKey {
    pub fn new(bytes: [u8; 32]) -> Self {
        Self {
            bytes,
            hmac: hmac::Key::new(hmac::HMAC_SHA256, &bytes),
        }
    }

    pub fn generate() -> Self {
        Self::new(bytes::random())
    }

    /// Returns the HMAC-SHA-256 of the length-prefixed parts. The first part names the purpose.
    pub fn derive<P: AsRef<[u8]>>(&self, parts: impl IntoIterator<Item = P>) -> [u8; 32] {
        let mut derived = [0; 32];
        derived.copy_from_slice(hmac::sign(&self.hmac, &bytes::framed(parts)).as_ref());
        derived
    }
}

impl TryFrom<String> for SymmetricKey {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let bytes = bytes::from_base64url(&text).and_then(|bytes| bytes.try_into().ok());
        bytes
            .map(Self::new)
            .ok_or("a secret is not 32 bytes in base64url")
    }
}

impl From<SymmetricKey> for String {
    fn from(key: SymmetricKey) -> Self {
        bytes::base64url(&key.bytes)
    }
}
