//! Codes from an authenticator app: RFC 6238, with the SHA-1, six digits and 30 seconds that every
//! app knows.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use ring::hmac;
use serde::{Deserialize, Serialize};

use super::{Kind, NewFactor, all};
use crate::{
    base::{
        bytes,
        clock::{Span, Time},
        crypto::seal::{Envelope, Sealed},
        failure::{Failure, Result},
        text,
    },
    directory::Account,
    services::{core::Core, single_use},
};

const DIGITS: usize = 6;
const STEP_SECONDS: i64 = 30;
/// How long a used code is remembered: well beyond the last moment at which any node accepts it.
const SPENT_FOR: Span = Span::minutes(5);

/// The TOTP secret that the centre shares with an authenticator app.
#[derive(Serialize, Deserialize)]
pub struct Key([u8; 20]);

impl Sealed for Key {
    const PURPOSE: &'static str = "app-key/1";
}

impl Key {
    pub fn generate() -> Self {
        Self(bytes::random())
    }

    pub fn in_base32(&self) -> String {
        data_encoding::BASE32_NOPAD.encode(&self.0)
    }

    /// Returns the `otpauth:` URI that the QR code holds.
    pub fn uri(&self, issuer: &str, username: &str) -> String {
        // Apps split the label at its first colon, escaped or not.
        let [issuer, username] = [issuer, username].map(|part| {
            let part: String = part.replace(':', " ").chars().take(64).collect();
            utf8_percent_encode(&part, NON_ALPHANUMERIC).to_string()
        });
        let secret = self.in_base32();
        format!("otpauth://totp/{issuer}:{username}?secret={secret}&issuer={issuer}")
    }

    /// Verifies the first code of a new app, and returns the factor to store.
    pub async fn verify_new(
        &self,
        core: &Core,
        account: &Account,
        typed: &str,
        now: Time,
    ) -> Result<NewFactor> {
        // A key that was stored twice would go on working after its removal.
        if keys(core, account)
            .flatten()
            .any(|stored| bytes::same_secret(&stored.0, &self.0))
        {
            return Err(Failure::invalid("This app has been added already."));
        }
        let step = digits(typed).and_then(|code| self.step_of(&code, now));
        self.spend(core, step.ok_or_else(wrong_code)?, now).await?;
        let sealed = Envelope::seal(&core.keys.current(), self)?;
        Ok(NewFactor(Kind::App(sealed)))
    }

    /// Computes the code of a time step (RFC 4226, 5.3).
    fn code(&self, step: i64) -> String {
        let key = hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, &self.0);
        let tag = hmac::sign(&key, &step.to_be_bytes());
        let tag = tag.as_ref();
        let offset = usize::from(tag[tag.len() - 1] & 15);
        let number = u32::from_be_bytes(std::array::from_fn(|at| tag[offset + at])) & 0x7fff_ffff;
        format!("{:0DIGITS$}", number % 1_000_000)
    }

    /// Returns the time step that has this code. One step either way allows for typing, and for the
    /// phone's clock (RFC 6238, 5.2).
    fn step_of(&self, code: &str, now: Time) -> Option<i64> {
        let step = now.timestamp().div_euclid(STEP_SECONDS);
        (step - 1..=step + 1)
            .find(|step| bytes::same_secret(self.code(*step).as_bytes(), code.as_bytes()))
    }

    /// Marks the code of this time step as used, and fails if it was already.
    async fn spend(&self, core: &Core, step: i64, now: Time) -> Result<()> {
        // Without the key, this ID tells nobody whose code it was.
        let id = bytes::fingerprint([&self.0[..], &step.to_be_bytes()]);
        if single_use::spend(core, &id, now + SPENT_FOR).await? {
            return Ok(());
        }
        Err(Failure::field(
            "code",
            "This code has been used. Wait for your app to show the next one.",
        ))
    }
}

/// Returns the six digits that were typed, or `None` if this does not look like an app's code.
pub(super) fn digits(typed: &str) -> Option<String> {
    let digits = text::fold(typed).replace([' ', '-'], "");
    (digits.len() == DIGITS && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(digits)
}

fn keys(core: &Core, account: &Account) -> impl Iterator<Item = anyhow::Result<Key>> {
    all(account).filter_map(|factor| match factor.kind {
        Kind::App(sealed) => Some(sealed.open(&core.keys.current())),
        _ => None,
    })
}

/// Returns whether an app key of the account cannot be unsealed, as after an import from an
/// installation with other keys.
pub fn has_unreadable_key(core: &Core, account: &Account) -> bool {
    keys(core, account).any(|key| key.is_err())
}

/// Checks a code against all of the account's apps, and marks it as used.
pub(super) async fn spend(core: &Core, account: &Account, code: &str, now: Time) -> Result<()> {
    let found = keys(core, account)
        .flatten()
        .find_map(|key| key.step_of(code, now).map(|step| (key, step)));
    match found {
        Some((key, step)) => key.spend(core, step, now).await,
        None if has_unreadable_key(core, account) => Err(Failure::field(
            "code",
            "We can no longer read the key of your app. Use a passkey or a recovery code, then add the app again.",
        )),
        None => Err(wrong_code()),
    }
}

fn wrong_code() -> Failure {
    Failure::field(
        "code",
        "This code is wrong or too old. Enter the six digits that your app shows now.",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEY: Key = Key(*b"12345678901234567890");

    #[test]
    fn the_vectors_of_rfc_6238_hold_for_one_step_either_way() {
        for (seconds, code) in [
            (1_111_111_109, "081804"),
            (1_234_567_890, "005924"),
            (20_000_000_000, "353130"),
        ] {
            let accepted = [-60, -30, 0, 30, 60].map(|drift| {
                let now = Time::from_timestamp(seconds + drift, 0).unwrap();
                KEY.step_of(code, now).is_some()
            });
            assert_eq!(accepted, [false, true, true, true, false]);
        }
    }

    #[test]
    fn names_stay_text_in_the_uri() {
        assert_eq!(
            KEY.uri("A&B: C", "ü?"),
            "otpauth://totp/A%26B%20%20C:%C3%BC%3F?secret=GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ&issuer=A%26B%20%20C"
        );
    }
}
