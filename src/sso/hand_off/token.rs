//! `Token`: a GUID made of the low 2 bytes of its expiry in Unix seconds, 5 random bytes, and
//! 9 bytes of a MAC over the whole expiry, the random bytes, the service and the account.

use anyhow::Result;
use uuid::Uuid;

use crate::{
    base::{
        bytes,
        clock::{Span, Time},
        crypto::keys::{Keyring, SymmetricKey},
    },
    directory::Account,
    parties::service::Service,
};

const LIFETIME: Span = Span::minutes(2);
/// The number of bytes before the MAC.
const PREFIX_BYTES: usize = 7;

/// The service and account that a token is valid for. Ending an account's sessions changes its
/// epoch, and so ends its tokens.
pub struct Subject<'a>([&'a str; 3]);

impl<'a> Subject<'a> {
    pub fn of(service: &'a Service, account: &'a Account) -> Self {
        let epoch = account.session_epoch.as_deref().unwrap_or_default();
        Self([&service.name, account.id.as_str(), epoch])
    }
}

/// A token that we made. It may have expired, or have been spent.
pub struct VerifiedToken {
    /// The ID under which the token is spent. It leaves out the MAC: with the keys, that would show
    /// whose token it was, and for which service.
    pub id: String,
    pub expires: Time,
}

pub fn issue(keys: &Keyring, subject: &Subject, now: Time) -> Result<Uuid> {
    let (key, expires) = (&keys.sealing_key()?.key, (now + LIFETIME).timestamp());
    Ok(make(key, subject, expires, &bytes::random::<5>()))
}

/// Verifies a token's MAC. The caller must check that it has not expired or been spent.
pub fn check(keys: &Keyring, subject: &Subject, token: Uuid, now: Time) -> Option<VerifiedToken> {
    let token = token.as_bytes();
    // The expiry is the nearest time that ends in these two bytes, so within nine hours of now.
    let ahead = i16::from_be_bytes([token[0], token[1]]).wrapping_sub(now.timestamp() as i16);
    let (expires, nonce) = (now.timestamp() + i64::from(ahead), &token[2..PREFIX_BYTES]);
    let made_with = |key| bytes::same_secret(make(key, subject, expires, nonce).as_bytes(), token);
    keys.sealing.iter().find(|slot| made_with(&slot.key))?;
    Some(VerifiedToken {
        id: format!("token-{}", bytes::hex(&token[..PREFIX_BYTES])),
        expires: Time::from_timestamp(expires, 0)?,
    })
}

fn make(key: &SymmetricKey, subject: &Subject, expires: i64, nonce: &[u8]) -> Uuid {
    let expires = expires.to_be_bytes();
    let parts: [&[u8]; 3] = [b"hand-off-token/1", &expires, nonce];
    let mac = key.derive(parts.into_iter().chain(subject.0.map(str::as_bytes)));
    let whole = [&expires[6..], nonce, &mac].concat();
    Uuid::from_bytes(std::array::from_fn(|at| whole[at]))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::base::clock;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn a_token_keeps_its_expiry_and_any_damage_is_noticed(
            start in 0..200_000i64, later in -30_000..30_000i64, bit in 0..128u32,
        ) {
            let now = clock::sample() + Span::seconds(start);
            let (keys, subject) = (Keyring::with_secrets_only(now), Subject(["a", "b", ""]));
            let token = issue(&keys, &subject, now).unwrap();
            let verified = check(&keys, &subject, token, now + Span::seconds(later)).unwrap();
            prop_assert_eq!(verified.expires, now + LIFETIME);
            let damaged = Uuid::from_u128(token.as_u128() ^ (1 << bit));
            prop_assert!(check(&keys, &subject, damaged, now).is_none());
            prop_assert!(check(&keys, &Subject(["c", "b", ""]), token, now).is_none());
            prop_assert!(check(&keys, &subject, token, now + Span::seconds(1 << 16)).is_none());
        }
    }
}
