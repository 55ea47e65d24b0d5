//! Rate limits in bounded memory.
//!
//! Each key has an allowance that refills at a steady pace. All that is kept for a key is a keyed
//! hash of it and the time at which its allowance is full again.

use std::{
    collections::HashMap,
    hash::{BuildHasher, Hash, RandomState},
    net::IpAddr,
    sync::Mutex,
};

use super::{
    clock::{Span, Time},
    failure::{Failure, Result},
    sync::lock,
};

const MAX_KEYS: usize = 50_000;

pub struct RateLimiter {
    burst: i64,
    refill_ms: i64,
    hasher: RandomState,
    full_at_ms: Mutex<HashMap<u64, i64>>,
}

impl RateLimiter {
    /// Allows `burst` uses at once, and one more after each `refill`.
    pub fn new(burst: u32, refill: Span) -> Self {
        Self {
            burst: burst.into(),
            refill_ms: refill.num_milliseconds(),
            hasher: RandomState::new(),
            full_at_ms: Mutex::default(),
        }
    }

    /// Fails if the key's allowance is used up. It does not count a use.
    pub fn check(&self, key: impl Hash, now: Time) -> Result<()> {
        self.allows(lock(&self.full_at_ms).get(&self.hasher.hash_one(key)), now)
    }

    /// Counts one use, even if the allowance is used up.
    pub fn count(&self, key: impl Hash, now: Time) {
        self.add(&mut lock(&self.full_at_ms), self.hasher.hash_one(key), now);
    }

    /// Checks and counts in one step.
    pub fn take(&self, key: impl Hash, now: Time) -> Result<()> {
        let (mut table, key) = (lock(&self.full_at_ms), self.hasher.hash_one(key));
        self.allows(table.get(&key), now)?;
        self.add(&mut table, key, now);
        Ok(())
    }

    /// Takes back one use.
    pub fn refund(&self, key: impl Hash) {
        if let Some(full_at) = lock(&self.full_at_ms).get_mut(&self.hasher.hash_one(key)) {
            *full_at -= self.refill_ms;
        }
    }

    pub fn forget(&self, key: impl Hash) {
        lock(&self.full_at_ms).remove(&self.hasher.hash_one(key));
    }

    fn allows(&self, full_at: Option<&i64>, now: Time) -> Result<()> {
        let debt = full_at.map_or(0, |full_at| full_at - now.timestamp_millis());
        match debt - (self.burst - 1) * self.refill_ms {
            ..=0 => Ok(()),
            wait => Err(Failure::Throttled {
                seconds: u32::try_from((wait + 999) / 1000).unwrap_or(u32::MAX),
            }),
        }
    }

    fn add(&self, table: &mut HashMap<u64, i64>, key: u64, now: Time) {
        let now = now.timestamp_millis();
        if table.len() >= MAX_KEYS {
            // Evict the half with the least debt, so a flood of new keys cannot push out an
            // offender.
            let mut debts: Vec<(i64, u64)> = table.iter().map(|(&key, &at)| (at, key)).collect();
            let (_, &mut median, _) = debts.select_nth_unstable(MAX_KEYS / 2);
            table.retain(|&key, &mut at| (at, key) > median);
        }
        let full_at = table.entry(key).or_insert(now);
        *full_at = ((*full_at).max(now) + self.refill_ms).min(now + self.burst * self.refill_ms);
    }
}

/// Returns the network that one subscriber controls: an IPv4 address, or an IPv6 /64.
pub fn network(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => IpAddr::V6((address.to_bits() >> 64 << 64).into()),
        address => address,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::clock;

    #[test]
    fn the_allowance_runs_out_and_refills() {
        let (limiter, now) = (RateLimiter::new(2, Span::seconds(60)), clock::sample());
        limiter.take("a", now).unwrap();
        limiter.take("a", now).unwrap();
        assert!(matches!(
            limiter.take("a", now),
            Err(Failure::Throttled { seconds: 60 })
        ));
        limiter.take("b", now).unwrap();
        limiter.take("a", now + Span::seconds(60)).unwrap();
        assert!(limiter.take("a", now + Span::seconds(61)).is_err());
    }

    #[test]
    fn a_flood_of_keys_neither_grows_the_table_nor_frees_an_offender() {
        let (limiter, now) = (RateLimiter::new(3, Span::seconds(60)), clock::sample());
        (0..3).for_each(|_| limiter.count("offender", now));
        (0..3 * MAX_KEYS).for_each(|key| limiter.count(key, now));
        assert!(lock(&limiter.full_at_ms).len() <= MAX_KEYS);
        assert!(limiter.check("offender", now).is_err());
    }

    #[test]
    fn an_ipv6_subnet_is_one_network() {
        let of = |address: &str| network(address.parse().unwrap()).to_string();
        assert_eq!(of("2001:db8:1:2:3:4:5:6"), "2001:db8:1:2::");
        assert_eq!(of("::ffff:192.0.2.1"), "192.0.2.1");
    }
}
