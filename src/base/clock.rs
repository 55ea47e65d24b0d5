//! Time. Entry points read the clock once and pass the time down, so that tests can choose it.

use chrono::{DateTime, NaiveDateTime, SecondsFormat, Utc};

pub type Time = DateTime<Utc>;
pub use chrono::TimeDelta as Span;

/// How far another machine's clock may differ from ours.
pub const SKEW: Span = Span::minutes(3);

#[expect(clippy::disallowed_methods, reason = "the one reader of the clock")]
pub fn now() -> Time {
    Utc::now()
}

/// Formats a time as SAML and our JSON do: `2026-01-31T12:00:00Z`.
pub fn rfc3339(time: Time) -> String {
    time.to_rfc3339_opts(SecondsFormat::Secs, true)
}

/// Formats a time as LDAP's GeneralizedTime: `20260131120000Z`.
pub fn generalized(time: Time) -> String {
    time.format("%Y%m%d%H%M%SZ").to_string()
}

pub fn parse_generalized(text: &str) -> Option<Time> {
    match NaiveDateTime::parse_from_str(text, "%Y%m%d%H%M%S%.fZ") {
        Ok(time) => Some(time.and_utc()),
        Err(_) => Some(
            DateTime::parse_from_str(text, "%Y%m%d%H%M%S%.f%z")
                .ok()?
                .to_utc(),
        ),
    }
}

/// Returns a fixed time for unit tests and fuzz targets.
#[cfg(any(test, fuzzing))]
pub fn sample() -> Time {
    DateTime::UNIX_EPOCH + Span::seconds(1_800_000_000)
}
