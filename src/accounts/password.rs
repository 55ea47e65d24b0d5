//! Password hashes: Argon2id, in the form that slapd can check too.

use anyhow::anyhow;
use argon2::{
    Algorithm, Argon2, Params, Version,
    password_hash::{Output, PasswordHash, SaltString},
};

use crate::{
    base::{bytes, cpu_pool::Scratch, failure::Result, secret::Secret},
    directory::Account,
    services::core::Core,
};

pub const MAX_BYTES: usize = 1024;

const SCHEME: &str = "{ARGON2}";
const MEMORY_KIB: u32 = 19 * 1024;
const PASSES: u32 = 2;

/// The result of checking a password against an account's stored hashes.
pub enum Verdict {
    Right,
    Wrong,
    /// Only the directory can verify what is stored. If it accepts the password, store
    /// `replacement` in place of the old hashes.
    AskDirectory {
        replacement: Vec<u8>,
    },
}

/// Generates a password of 80 random bits, in characters that are hard to misread.
pub fn generate() -> Secret {
    const CHARACTERS: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
    let character = |byte: u8| char::from(CHARACTERS[usize::from(byte % 32)]);
    let groups = [(); 4].map(|()| {
        bytes::random::<4>()
            .map(character)
            .iter()
            .collect::<String>()
    });
    groups.join("-").into()
}

/// Returns a digest that changes whenever the account's password or `other` does.
pub fn stamp(account: &Account, other: &str) -> String {
    let mut hashes: Vec<&[u8]> = account.password_hashes.iter().map(Vec::as_slice).collect();
    hashes.sort_unstable();
    bytes::fingerprint([other.as_bytes()].into_iter().chain(hashes))
}

/// Hashes a password in the CPU pool.
pub async fn hash(core: &Core, password: &Secret) -> Result<Vec<u8>> {
    let password = password.clone();
    Ok(core
        .cpu_pool
        .acquire()
        .await?
        .run(move |scratch| hash_with(scratch, &password))
        .await??)
}

/// Checks a password against the stored hashes. It costs one hash whatever is stored, so its
/// duration reveals nothing about the account.
pub fn verify(
    scratch: &mut Scratch,
    password: &Secret,
    stored: &[Vec<u8>],
) -> anyhow::Result<Verdict> {
    let [stored] = stored else {
        return Ok(Verdict::AskDirectory {
            replacement: hash_with(scratch, password)?,
        });
    };
    let Some((salt, expected)) = parse_if_current(stored) else {
        return Ok(Verdict::AskDirectory {
            replacement: hash_with(scratch, password)?,
        });
    };
    let is_right = bytes::same_secret(&argon2id(scratch, password, &salt)?, &expected);
    Ok(if is_right {
        Verdict::Right
    } else {
        Verdict::Wrong
    })
}

/// Hashes a password on the current thread, with a new salt.
pub fn hash_with(scratch: &mut Scratch, password: &Secret) -> anyhow::Result<Vec<u8>> {
    let salt = bytes::random::<16>();
    let output =
        Output::new(&argon2id(scratch, password, &salt)?).map_err(|error| anyhow!(error))?;
    let salt = SaltString::encode_b64(&salt).map_err(|error| anyhow!(error))?;
    Ok(
        format!("{SCHEME}$argon2id$v=19$m={MEMORY_KIB},t={PASSES},p=1${salt}${output}")
            .into_bytes(),
    )
}

/// Returns the salt and output of a stored hash, if it has the current scheme and cost.
fn parse_if_current(stored: &[u8]) -> Option<(Vec<u8>, [u8; 32])> {
    let (scheme, rest) = str::from_utf8(stored)
        .ok()?
        .split_at_checked(SCHEME.len())?;
    let hash = PasswordHash::new(rest)
        .ok()
        .filter(|_| scheme.eq_ignore_ascii_case(SCHEME))?;
    let params = Params::try_from(&hash).ok()?;
    let is_current = hash.algorithm == Algorithm::Argon2id.ident()
        && hash.version == Some(Version::V0x13.into())
        && (params.m_cost(), params.t_cost(), params.p_cost()) == (MEMORY_KIB, PASSES, 1);
    let salt = hash.salt?.decode_b64(&mut [0; 64]).ok()?.to_vec();
    let output = hash.hash?.as_bytes().try_into().ok()?;
    (is_current && salt.len() >= argon2::MIN_SALT_LEN).then_some((salt, output))
}

fn argon2id(scratch: &mut Scratch, password: &Secret, salt: &[u8]) -> anyhow::Result<[u8; 32]> {
    let params = Params::new(MEMORY_KIB, PASSES, 1, None).map_err(|error| anyhow!(error))?;
    let memory = scratch.blocks(params.block_count());
    let mut output = [0; 32];
    Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
        .hash_password_into_with_memory(password.expose().as_bytes(), salt, &mut output, memory)
        .map_err(|error| anyhow!(error))?;
    Ok(output)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn our_own_hashes_are_judged_here_and_others_by_the_directory() {
        let (scratch, password) = (&mut Scratch::default(), Secret::from_line("pässword"));
        let stored = hash_with(scratch, &password).unwrap();
        let mut verdict = |typed, stored: &[u8]| {
            verify(scratch, &Secret::from_line(typed), &[stored.to_vec()]).unwrap()
        };
        assert!(stored.starts_with(b"{ARGON2}$argon2id$v=19$m=19456,t=2,p=1$"));
        assert!(matches!(verdict("pässword", &stored), Verdict::Right));
        assert!(matches!(verdict("password", &stored), Verdict::Wrong));

        let weaker = String::from_utf8(stored).unwrap().replace("t=2", "t=1");
        for other in [
            weaker.as_bytes(),
            b"{SSHA}c2FtcGxl",
            b"{ARGON2}$",
            b"\xff",
            b"",
        ] {
            assert!(matches!(
                verdict("pässword", other),
                Verdict::AskDirectory { .. }
            ));
        }
    }
}
