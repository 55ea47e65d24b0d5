//! Slowing down password guessing, without letting a stranger lock someone out.
//!
//! Failures count against the typed name, whether or not an account has it, so the throttle tells
//! nothing about which accounts exist. Nothing that happens at other addresses stops the first
//! attempts from a new one, and a browser that has signed in to the account has its own allowance.

use std::{net::IpAddr, sync::Mutex, time::Duration};

use serde::{Deserialize, Serialize};

use crate::{
    base::{
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::Result,
        rate_limit::{self, RateLimiter},
        sync::lock,
    },
    directory::{AccountId, Mail},
};

const MAX_KNOWN_ACCOUNTS: usize = 8;

/// The accounts that this browser has signed in to, latest first.
#[derive(Default, Serialize, Deserialize)]
pub struct KnownAccounts(Vec<AccountId>);

impl Sealed for KnownAccounts {
    const PURPOSE: &'static str = "known-accounts/1";
}

impl KnownAccounts {
    pub const LIFETIME: Span = Span::days(400);

    pub fn contains(&self, account: &AccountId) -> bool {
        self.0.contains(account)
    }

    pub fn add(&mut self, account: &AccountId) {
        self.0.retain(|known| known != account);
        self.0.insert(0, account.clone());
        self.0.truncate(MAX_KNOWN_ACCOUNTS);
    }
}

/// The rate limits on password attempts, and on costly requests from people who are not signed in.
pub struct LoginThrottle {
    by_network: RateLimiter,
    by_name_and_network: RateLimiter,
    /// Counts the failures for a name from any network. When it runs out, the name is under attack,
    /// and the next limit applies as well.
    by_name: RateLimiter,
    by_attacked_name_and_network: RateLimiter,
    by_known_browsers: RateLimiter,
    /// Counts the requests that cost a signature, or its check, and sign nobody in.
    failed_requests: RateLimiter,
    /// Makes checking the limits and counting a guess one step.
    counting: Mutex<()>,
    pub(super) failure_floor: FailureFloor,
}

impl Default for LoginThrottle {
    fn default() -> Self {
        Self {
            by_network: RateLimiter::new(30, Span::seconds(10)),
            by_name_and_network: RateLimiter::new(5, Span::minutes(1)),
            by_name: RateLimiter::new(20, Span::minutes(5)),
            by_attacked_name_and_network: RateLimiter::new(2, Span::hours(1)),
            by_known_browsers: RateLimiter::new(5, Span::minutes(1)),
            failed_requests: RateLimiter::new(500, Span::milliseconds(20)),
            counting: Mutex::default(),
            failure_floor: FailureFloor::default(),
        }
    }
}

/// The longest that judging one form of a password by an old hash has taken. Every failure takes
/// that long for each form, so that an account with a slow hash in another scheme does not stand out.
#[derive(Default)]
pub(super) struct FailureFloor(Mutex<Duration>);

impl FailureFloor {
    const MAX: Duration = Duration::from_secs(1);

    /// Raises the floor to the time that each of `forms` took, up to a maximum.
    pub fn raise(&self, taken: Duration, forms: u32) {
        let mut floor = lock(&self.0);
        *floor = (taken / forms).clamp(*floor, Self::MAX);
    }

    /// Sleeps for what is left of the floor after `already_taken`.
    pub async fn wait(&self, already_taken: Duration, forms: u32) {
        let rest = (*lock(&self.0) * forms).saturating_sub(already_taken);
        tokio::time::sleep(rest).await;
    }
}

/// The keys under which an attempt is counted.
pub(super) struct Guesser {
    name: String,
    network: IpAddr,
    /// The account that the name belongs to, if this browser has signed in to it.
    known: Option<AccountId>,
}

impl Guesser {
    pub fn new(typed_name: &str, address: IpAddr, known: Option<AccountId>) -> Self {
        Self {
            name: Mail::canonical(typed_name),
            network: rate_limit::network(address),
            known,
        }
    }

    fn pair(&self) -> (&str, IpAddr) {
        (&self.name, self.network)
    }
}

/// An attempt that counts as a failure unless it is taken back. Counting first means that guesses
/// sent all at once get no further than guesses sent one by one.
pub(super) struct Guess<'a> {
    throttle: &'a LoginThrottle,
    guesser: &'a Guesser,
    /// The account whose allowance for known browsers paid for the guess, if one did.
    known: Option<&'a AccountId>,
}

impl LoginThrottle {
    /// Fails if this address's network has made too many failed requests.
    pub fn admit_request(&self, address: IpAddr, now: Time) -> Result<()> {
        self.failed_requests
            .check(rate_limit::network(address), now)
    }

    pub fn count_failed_request(&self, address: IpAddr, now: Time) {
        self.failed_requests
            .count(rate_limit::network(address), now);
    }

    /// Checks the limits, and counts nothing. Returns the account if the guesser is admitted as one
    /// of its known browsers.
    pub(super) fn admit<'a>(
        &self,
        guesser: &'a Guesser,
        now: Time,
    ) -> Result<Option<&'a AccountId>> {
        let known = guesser
            .known
            .as_ref()
            .filter(|account| self.by_known_browsers.check(account, now).is_ok());
        if known.is_none() {
            self.by_network.check(guesser.network, now)?;
            self.by_name_and_network.check(guesser.pair(), now)?;
            self.by_name
                .check(&guesser.name, now)
                .or_else(|_| self.by_attacked_name_and_network.check(guesser.pair(), now))?;
        }
        Ok(known)
    }

    /// Checks the limits, and counts a guess.
    pub(super) fn begin<'a>(&'a self, guesser: &'a Guesser, now: Time) -> Result<Guess<'a>> {
        let _one_at_a_time = lock(&self.counting);
        let known = self.admit(guesser, now)?;
        if let Some(account) = known {
            self.by_known_browsers.count(account, now);
        } else {
            self.by_network.count(guesser.network, now);
            self.by_name_and_network.count(guesser.pair(), now);
            self.by_name.count(&guesser.name, now);
            self.by_attacked_name_and_network.count(guesser.pair(), now);
        }
        Ok(Guess {
            throttle: self,
            guesser,
            known,
        })
    }
}

impl Guess<'_> {
    /// Stops counting the guess as a failure, as when it could not be checked.
    pub fn refund(&self) {
        let Self {
            throttle,
            guesser,
            known,
        } = self;
        if let Some(account) = known {
            throttle.by_known_browsers.refund(account);
        } else {
            throttle.by_network.refund(guesser.network);
            throttle.by_name_and_network.refund(guesser.pair());
            throttle.by_name.refund(&guesser.name);
            throttle.by_attacked_name_and_network.refund(guesser.pair());
        }
    }

    /// Refunds the guess, and clears the guesser's earlier failures for this account.
    pub fn was_right(&self) {
        self.refund();
        let Self {
            throttle,
            guesser,
            known,
        } = self;
        if let Some(account) = known {
            // A stranger at the same address gets no fresh allowance from this.
            throttle.by_known_browsers.forget(account);
        } else {
            throttle.by_name_and_network.forget(guesser.pair());
            throttle.by_attacked_name_and_network.forget(guesser.pair());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::clock;

    fn from(host: u8, name: &str) -> Guesser {
        Guesser::new(name, IpAddr::from([192, 0, 2, host]), None)
    }

    /// Guesses until refused, and says how many guesses were let through.
    fn guess(throttle: &LoginThrottle, guesser: &Guesser) -> usize {
        let now = clock::sample();
        (0..100)
            .take_while(|_| throttle.begin(guesser, now).is_ok())
            .count()
    }

    #[test]
    fn another_spelling_of_the_name_gets_no_more_guesses() {
        let throttle = LoginThrottle::default();
        assert_eq!(guess(&throttle, &from(1, "sample")), 5);
        assert_eq!(guess(&throttle, &from(1, " SAMPLE")), 0);
    }

    #[test]
    fn guessing_from_many_addresses_slows_down_and_locks_nobody_out() {
        let throttle = LoginThrottle::default();
        let guesses: Vec<usize> = (1..=6)
            .map(|host| guess(&throttle, &from(host, "sample")))
            .collect();
        assert_eq!(guesses, [5, 5, 5, 5, 2, 2]);
        assert!(throttle.admit(&from(7, "sample"), clock::sample()).is_ok());
        let owner = Guesser {
            known: Some(AccountId::generate()),
            ..from(1, "sample")
        };
        assert_eq!(guess(&throttle, &owner), 5);
    }

    #[test]
    fn one_address_cannot_try_many_names() {
        let throttle = LoginThrottle::default();
        let guesses: usize = (0..20)
            .map(|number| guess(&throttle, &from(1, &format!("sample{number}"))))
            .sum();
        assert_eq!(guesses, 30);
    }
}
