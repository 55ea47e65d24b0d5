//! Random values, digests, and their hex and base64url encodings.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use ring::{
    digest,
    rand::{SecureRandom, SystemRandom},
};

#[expect(
    clippy::expect_used,
    reason = "nothing is safe without the kernel's randomness"
)]
pub fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    SystemRandom::new()
        .fill(&mut bytes)
        .expect("the system has no random numbers");
    bytes
}

/// Returns 128 random bits as 32 hex digits.
pub fn random_id() -> String {
    hex(&random::<16>())
}

pub fn hex(bytes: &[u8]) -> String {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    let digit = |nibble: u8| char::from(DIGITS[usize::from(nibble)]);
    bytes
        .iter()
        .flat_map(|byte| [digit(byte >> 4), digit(byte & 15)])
        .collect()
}

pub fn base64url(bytes: &[u8]) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

pub fn from_base64url(text: &str) -> Option<Vec<u8>> {
    URL_SAFE_NO_PAD.decode(text).ok()
}

/// Returns the SHA-1 digest in hex. Use it only where a fixed format requires SHA-1.
pub fn sha1_hex(bytes: &[u8]) -> String {
    hex(digest::digest(&digest::SHA1_FOR_LEGACY_USE_ONLY, bytes).as_ref())
}

/// Returns a 128-bit digest of a list, as 32 hex digits. The parts are length-prefixed, so
/// different lists never give the hash the same input.
pub fn fingerprint<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> String {
    hex(&digest::digest(&digest::SHA256, &framed(parts)).as_ref()[..16])
}

/// Concatenates the parts, each prefixed with its length as eight big-endian bytes.
pub fn framed<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> Vec<u8> {
    let mut framed = Vec::new();
    for part in parts {
        framed.extend((part.as_ref().len() as u64).to_be_bytes());
        framed.extend(part.as_ref());
    }
    framed
}

/// Compares two secrets in constant time.
pub fn same_secret(left: &[u8], right: &[u8]) -> bool {
    left.len() == right.len() && openssl::memcmp::eq(left, right)
}
