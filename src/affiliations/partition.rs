//! How organisations and the words of the index are spread over directory records.

const PARTITIONS: u32 = 1024;
/// How many records one search reads at once, and so how many directory connections it may take
/// from sign-ins.
pub const READS_AT_ONCE: usize = 3;

/// A digest of an ID, by which the index names an organisation. Two may share one.
pub type Key = u32;

pub fn key(text: &str) -> Key {
    let [a, b, c, d, ..] = openssl::sha::sha256(text.as_bytes());
    Key::from_be_bytes([a, b, c, d])
}

/// Returns the number of the store's bucket, or the index's page, that holds a key.
pub fn of(key: Key) -> u32 {
    key % PARTITIONS
}
