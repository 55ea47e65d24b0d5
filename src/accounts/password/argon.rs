//! Argon2 hashes in the PHC string format, as slapd's `argon2` module reads them.

use anyhow::anyhow;
use argon2::{
    Algorithm, Argon2, Params, Version,
    password_hash::{Ident, Output, PasswordHash, SaltString, Value},
};

use super::unusable::Unusable;
use crate::base::{bytes, cpu_pool::Scratch};

const MEMORY_KIB: u32 = 19 * 1024;
const PASSES: u32 = 2;

const MAX_MEMORY_KIB: u32 = 256 * 1024;
/// The limit on memory times passes.
const MAX_WORK_KIB: u64 = 1024 * 1024;

/// Where a password comes from. The length of its hash's salt records that, so it cannot get out of
/// step with the hash. Version 1 drew 16 bytes for either.
#[derive(Clone, Copy)]
pub enum Origin {
    Here,
    /// The password is another directory's, though the hash is ours.
    Import,
}

impl Origin {
    fn salt_bytes(self) -> usize {
        match self {
            Self::Here => 18,
            Self::Import => 21,
        }
    }
}

pub struct Argon {
    algorithm: Algorithm,
    version: Version,
    params: Params,
    salt: Vec<u8>,
    output: Vec<u8>,
}

impl Argon {
    /// Returns a new value for `userPassword`, with a new salt.
    pub fn make(scratch: &mut Scratch, password: &str, origin: Origin) -> anyhow::Result<Vec<u8>> {
        let mut make = || -> argon2::password_hash::Result<String> {
            let hash = Self {
                algorithm: Algorithm::Argon2id,
                version: Version::V0x13,
                params: Params::new(MEMORY_KIB, PASSES, 1, None)?,
                salt: bytes::random::<32>()[..origin.salt_bytes()].into(),
                output: vec![0; Params::DEFAULT_OUTPUT_LEN],
            };
            let output = Output::new(&hash.derive(scratch, password)?)?;
            let salt = SaltString::encode_b64(&hash.salt)?;
            Ok(format!(
                "{{ARGON2}}$argon2id$v=19$m={MEMORY_KIB},t={PASSES},p=1${salt}${output}"
            ))
        };
        Ok(make().map_err(|error| anyhow!(error))?.into_bytes())
    }

    pub fn parse(text: &str) -> Result<Self, Unusable> {
        let hash = Self::decode(text).ok_or(Unusable::Malformed)?;
        let (memory, passes) = (hash.params.m_cost(), hash.params.t_cost());
        if memory > MAX_MEMORY_KIB || u64::from(memory) * u64::from(passes) > MAX_WORK_KIB {
            return Err(Unusable::TooCostly);
        }
        Ok(hash)
    }

    fn decode(text: &str) -> Option<Self> {
        let hash = PasswordHash::new(text).ok()?;
        // The crate multiplies the lanes by eight before it checks their number.
        let in_range = |(name, value): (Ident, Value)| {
            name.as_str() != "p"
                || value
                    .decimal()
                    .is_ok_and(|lanes| lanes <= Params::MAX_P_COST)
        };
        if !hash.params.iter().all(in_range) {
            return None;
        }
        let salt = hash.salt?.decode_b64(&mut [0; 64]).ok()?.to_vec();
        (salt.len() >= argon2::MIN_SALT_LEN).then_some(Self {
            algorithm: hash.algorithm.try_into().ok()?,
            // The format's first edition had no version field.
            version: hash
                .version
                .map_or(Ok(Version::V0x10), Version::try_from)
                .ok()?,
            params: Params::try_from(&hash).ok()?,
            salt,
            output: hash.hash?.as_bytes().to_vec(),
        })
    }

    /// Returns whether the hash has the variant and cost that a new one gets.
    pub fn is_current(&self) -> bool {
        let params = &self.params;
        (self.algorithm, self.version) == (Algorithm::Argon2id, Version::V0x13)
            && (params.m_cost(), params.t_cost(), params.p_cost()) == (MEMORY_KIB, PASSES, 1)
            && self.output.len() == Params::DEFAULT_OUTPUT_LEN
    }

    /// Returns whether version 1 may have made this hash. Its import hashed markers and bare hashes
    /// as if they were passwords.
    pub fn may_hide_marker(&self) -> bool {
        self.is_current() && !self.is_from(Origin::Here) && !self.is_from(Origin::Import)
    }

    pub fn is_from(&self, origin: Origin) -> bool {
        self.salt.len() == origin.salt_bytes()
    }

    pub fn matches(&self, scratch: &mut Scratch, password: &str) -> bool {
        self.derive(scratch, password)
            .is_ok_and(|output| bytes::same_secret(&output, &self.output))
    }

    fn derive(&self, scratch: &mut Scratch, password: &str) -> argon2::Result<Vec<u8>> {
        // A larger hash gets memory of its own, which the thread does not keep.
        let is_large = self.params.m_cost() > MEMORY_KIB;
        let scratch = if is_large {
            &mut Scratch::default()
        } else {
            scratch
        };
        let memory = scratch.blocks(self.params.block_count());
        let mut output = vec![0; self.output.len()];
        Argon2::new(self.algorithm, self.version, self.params.clone())
            .hash_password_into_with_memory(password.as_bytes(), &self.salt, &mut output, memory)?;
        Ok(output)
    }
}
