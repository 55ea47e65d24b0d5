//! A length of time as people write it: `90s`, `30m`, `12h`, `7d`.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::base::clock::Span;

const UNITS: [(char, i64, &str); 4] = [
    ('d', 86_400, "day"),
    ('h', 3600, "hour"),
    ('m', 60, "minute"),
    ('s', 1, "second"),
];

/// The longest period is a century, so that adding one to a time cannot overflow.
const LONGEST: i64 = 36_500 * 86_400;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Period(pub Span);

impl Period {
    fn in_largest_unit(self) -> (i64, char, &'static str) {
        let seconds = self.0.num_seconds();
        let fitting = UNITS.into_iter().find(|(_, size, _)| seconds % size == 0);
        let (letter, size, word) = fitting.unwrap_or(UNITS[3]);
        (seconds / size, letter, word)
    }

    /// Formats the period for pages and mail, such as `12 hours`.
    pub fn in_words(self) -> String {
        let (count, _, word) = self.in_largest_unit();
        format!("{count} {word}{}", if count == 1 { "" } else { "s" })
    }
}

impl FromStr for Period {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_ascii_lowercase();
        UNITS
            .iter()
            .find_map(|(letter, size, _)| {
                lower
                    .strip_suffix(*letter)?
                    .trim()
                    .parse::<i64>()
                    .ok()?
                    .checked_mul(*size)
            })
            .filter(|seconds| (1..=LONGEST).contains(seconds))
            .map(|seconds| Self(Span::seconds(seconds)))
            .ok_or_else(|| format!("{text:?} is not a period such as 90s, 30m, 12h or 7d"))
    }
}

impl fmt::Display for Period {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (count, letter, _) = self.in_largest_unit();
        write!(out, "{count}{letter}")
    }
}

impl TryFrom<String> for Period {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Period> for String {
    fn from(period: Period) -> Self {
        period.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn periods_are_read_and_written_in_their_largest_unit() {
        let period: Period = " 120 M".parse().unwrap();
        assert_eq!(
            (period.to_string(), period.in_words()),
            ("2h".into(), "2 hours".into())
        );
    }

    #[test]
    fn empty_negative_and_huge_periods_are_refused() {
        for text in ["", "5", "0s", "-1h", "1y", "99999999999999999d", "é"] {
            assert!(text.parse::<Period>().is_err(), "{text}");
        }
    }
}
