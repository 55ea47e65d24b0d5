//! The MD5, SHA-1 and SHA-2 schemes: one digest of the password, and of a salt that follows it.

use data_encoding::HEXLOWER_PERMISSIVE;
use openssl::hash::{MessageDigest, hash};

use super::{encoding::from_base64, unusable::Unusable};
use crate::base::bytes;

pub struct Digest {
    algorithm: MessageDigest,
    output: Vec<u8>,
    salt: Vec<u8>,
}

impl Digest {
    /// Returns `None` if the scheme is none of these.
    pub fn parse(scheme: &str, text: &str) -> Option<Result<Self, Unusable>> {
        let algorithm = match scheme {
            "MD5" | "SMD5" => MessageDigest::md5(),
            "SHA" | "SSHA" => MessageDigest::sha1(),
            "SHA256" | "SSHA256" => MessageDigest::sha256(),
            "SHA384" | "SSHA384" => MessageDigest::sha384(),
            "SHA512" | "SSHA512" => MessageDigest::sha512(),
            _ => return None,
        };
        let is_salted = scheme.starts_with("SS") || scheme == "SMD5";
        Some(Self::decode(algorithm, is_salted, text))
    }

    fn decode(algorithm: MessageDigest, is_salted: bool, text: &str) -> Result<Self, Unusable> {
        let size = algorithm.size();
        // Scripts often write an unsalted digest in hex, and its length tells that from base64.
        let mut output = match HEXLOWER_PERMISSIVE.decode(text.as_bytes()) {
            Ok(output) if !is_salted && output.len() == size => output,
            _ => from_base64(text)?,
        };
        if output.len() < size || !is_salted && output.len() > size {
            return Err(Unusable::Malformed);
        }
        Ok(Self {
            algorithm,
            salt: output.split_off(size),
            output,
        })
    }

    pub fn matches(&self, password: &str) -> bool {
        hash(self.algorithm, &[password.as_bytes(), &self.salt].concat())
            .is_ok_and(|output| bytes::same_secret(&output, &self.output))
    }
}
