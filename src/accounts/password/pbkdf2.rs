//! PBKDF2 (RFC 8018), in the layouts that directory servers store.

use openssl::{hash::MessageDigest, pkcs5::pbkdf2_hmac};

use super::{
    encoding::from_base64,
    unusable::{Unusable, cost},
};
use crate::base::bytes;

/// The limit on the iterations times the digests that the output is long.
const MAX_WORK: u32 = 2_000_000;
/// Too many wrong passwords would match a shorter output.
const MIN_OUTPUT_BYTES: usize = 16;

pub struct Pbkdf2 {
    digest: MessageDigest,
    iterations: u32,
    salt: Vec<u8>,
    output: Vec<u8>,
}

impl Pbkdf2 {
    /// Returns `None` if the scheme is none of PBKDF2's.
    pub fn parse(scheme: &str, text: &str) -> Option<Result<Self, Unusable>> {
        let hash = match scheme {
            "PBKDF2" | "PBKDF2-SHA1" => Self::textual(MessageDigest::sha1(), text),
            "PBKDF2-SHA256" | "PBKDF2-HMAC-SHA256" => Self::textual(MessageDigest::sha256(), text),
            "PBKDF2-SHA512" | "PBKDF2-HMAC-SHA512" => Self::textual(MessageDigest::sha512(), text),
            "PBKDF2_SHA256" => Self::of_389_ds(text),
            "PKCS5S2" => Self::of_atlassian(text),
            _ => return None,
        };
        Some(hash.and_then(Self::within_limits))
    }

    /// Reads OpenDJ's `ITERATIONS:base64(OUTPUT SALT)`, or the `ITERATIONS$SALT$OUTPUT` of OpenLDAP
    /// and 389-DS. Both go by the name `{PBKDF2}`.
    fn textual(digest: MessageDigest, text: &str) -> Result<Self, Unusable> {
        let (iterations, salt, output) = if let Some((iterations, both)) = text.split_once(':') {
            let both = from_base64(both)?;
            let parts = both.split_at_checked(digest.size());
            let (output, salt) = parts.ok_or(Unusable::Malformed)?;
            (iterations, salt.to_vec(), output.to_vec())
        } else if let [iterations, salt, output] = text.split('$').collect::<Vec<_>>()[..] {
            (iterations, from_base64(salt)?, from_base64(output)?)
        } else {
            return Err(Unusable::Malformed);
        };
        Ok(Self {
            digest,
            iterations: cost(iterations, MAX_WORK)?,
            salt,
            output,
        })
    }

    /// Reads four big-endian bytes of iterations, 64 of salt and 256 of output.
    fn of_389_ds(text: &str) -> Result<Self, Unusable> {
        let all = from_base64(text)?;
        let parts = all
            .split_first_chunk()
            .filter(|_| all.len() == 4 + 64 + 256);
        let (iterations, rest) = parts.ok_or(Unusable::Malformed)?;
        let (salt, output) = rest.split_at(64);
        Ok(Self {
            digest: MessageDigest::sha256(),
            iterations: u32::from_be_bytes(*iterations),
            salt: salt.to_vec(),
            output: output.to_vec(),
        })
    }

    /// Reads 16 bytes of salt and 32 of output. The iterations are fixed.
    fn of_atlassian(text: &str) -> Result<Self, Unusable> {
        let mut salt = from_base64(text)?;
        if salt.len() != 16 + 32 {
            return Err(Unusable::Malformed);
        }
        Ok(Self {
            digest: MessageDigest::sha1(),
            iterations: 10_000,
            output: salt.split_off(16),
            salt,
        })
    }

    fn within_limits(self) -> Result<Self, Unusable> {
        if self.iterations == 0 || self.salt.is_empty() || self.output.len() < MIN_OUTPUT_BYTES {
            return Err(Unusable::Malformed);
        }
        let blocks = self.output.len().div_ceil(self.digest.size()) as u64;
        if u64::from(self.iterations) * blocks > MAX_WORK.into() {
            return Err(Unusable::TooCostly);
        }
        Ok(self)
    }

    pub fn matches(&self, password: &str) -> bool {
        let (iterations, mut output) = (self.iterations as usize, vec![0; self.output.len()]);
        pbkdf2_hmac(
            password.as_bytes(),
            &self.salt,
            iterations,
            self.digest,
            &mut output,
        )
        .is_ok()
            && bytes::same_secret(&output, &self.output)
    }
}
