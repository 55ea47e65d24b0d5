//! The hashes of crypt(5), bcrypt among them.
//!
//! The system's libxcrypt checks them, as it does for slapd. It would accept any cost, so only
//! formats whose cost has been read here reach it.

use super::unusable::{Unusable, cost};
use crate::base::bytes;

const ALPHABET: &[u8; 64] = b"./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const MAX_BCRYPT_COST: u32 = 14;
const MAX_ROUNDS: u32 = 1_000_000;
/// The limit on the memory of scrypt and yescrypt, times their parallelism.
const MAX_MEMORY_BYTES: u128 = 256 << 20;

pub struct Crypt(String);

impl Crypt {
    pub fn parse(text: &str) -> Result<Self, Unusable> {
        let fields: Vec<&str> = text.split('$').collect();
        let is_well_formed = match fields[..] {
            ["", "2a" | "2b" | "2x" | "2y", log2, rest] => {
                cost(log2, MAX_BCRYPT_COST)? >= 4 && log2.len() == 2 && is_encoded(rest, 53)
            }
            ["", id @ ("5" | "6"), ref setting @ .., output] => {
                let salt = match setting {
                    [salt] if !salt.starts_with("rounds=") => salt,
                    [rounds, salt] => {
                        let rounds = rounds.strip_prefix("rounds=").unwrap_or_default();
                        cost(rounds, MAX_ROUNDS).map(|_| salt)?
                    }
                    _ => return Err(Unusable::Malformed),
                };
                salt.len() <= 16 && is_encoded(output, if id == "5" { 43 } else { 86 })
            }
            ["", "1", salt, output] => salt.len() <= 8 && is_encoded(output, 22),
            ["", "3", "", output] => is_encoded(output, 32),
            ["", "y" | "gy", params, _, output] => {
                yescrypt_cost(params).map(|()| is_encoded(output, 43))?
            }
            ["", "7", setting, output] => scrypt_cost(setting).map(|()| is_encoded(output, 43))?,
            ["", "sha1", rounds, _, output] => {
                cost(rounds, MAX_ROUNDS).map(|_| is_encoded(output, 28))?
            }
            ["", id, _, .., output] if id.split(',').next() == Some("md5") => {
                if id != "md5" {
                    // A round of Sun's MD5 costs about four of the others'.
                    cost(id.trim_start_matches("md5,rounds="), MAX_ROUNDS / 4)?;
                }
                is_encoded(output, 22)
            }
            [
                "",
                "1" | "2a" | "2b" | "2x" | "2y" | "3" | "5" | "6" | "7" | "y" | "gy",
                ..,
            ] => false,
            ["", _, _, ..] => return Err(Unusable::UnknownScheme),
            [des] => match des.strip_prefix('_') {
                Some(extended) if is_encoded(extended, 19) => {
                    within(number(&extended.as_bytes()[..4])?, MAX_ROUNDS.into()).map(|()| true)?
                }
                // HP-UX's bigcrypt adds 11 characters for each further 8 of the password.
                _ => des.len() >= 13 && des.len() % 11 == 2 && is_encoded(des, des.len()),
            },
            _ => false,
        };
        (is_well_formed && text.bytes().all(|byte| byte.is_ascii_graphic()))
            .then(|| Self(text.into()))
            .ok_or(Unusable::Malformed)
    }

    pub fn matches(&self, password: &str) -> bool {
        xcrypt::crypt(password, &self.0)
            .is_ok_and(|output| bytes::same_secret(output.as_bytes(), self.0.as_bytes()))
    }
}

/// Returns whether the text has this many characters, all of crypt's base64.
pub fn is_encoded(text: &str, length: usize) -> bool {
    text.len() == length && text.bytes().all(|byte| ALPHABET.contains(&byte))
}

/// Checks the flavour, log2 N and r, which is all that `crypt_gensalt` writes. Each counts from 1.
fn yescrypt_cost(params: &str) -> Result<(), Unusable> {
    // A digit above this one begins a number of several.
    const LAST_SINGLE_DIGIT: u128 = 47;
    let [flavour, log2, r] = *params.as_bytes() else {
        return Err(Unusable::UnknownScheme);
    };
    let (log2, r) = (number(&[log2])?, number(&[r])?);
    within(number(&[flavour])?.max(log2).max(r), LAST_SINGLE_DIGIT)?;
    within((128 * (r + 1)) << (log2 + 1), MAX_MEMORY_BYTES)
}

/// Checks log2 N, r and p, which take 1, 5 and 5 characters before the salt.
fn scrypt_cost(setting: &str) -> Result<(), Unusable> {
    let params = setting.as_bytes().get(..11).ok_or(Unusable::Malformed)?;
    let (log2, r, p) = (
        number(&params[..1])?,
        number(&params[1..6])?,
        number(&params[6..])?,
    );
    within((128 * r * p).saturating_mul(1 << log2), MAX_MEMORY_BYTES)
}

/// Decodes a number in crypt's base64, lowest digit first.
fn number(digits: &[u8]) -> Result<u128, Unusable> {
    digits.iter().rev().try_fold(0, |higher, digit| {
        let value = ALPHABET.iter().position(|it| it == digit);
        Ok(higher * 64 + value.ok_or(Unusable::Malformed)? as u128)
    })
}

fn within(cost: u128, max: u128) -> Result<(), Unusable> {
    (cost <= max).then_some(()).ok_or(Unusable::TooCostly)
}
