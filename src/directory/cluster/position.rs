//! How far a slapd has come: for each server, the latest of its changes that has been applied.
//!
//! This is OpenLDAP's `contextCSN`. A change sequence number is `TIME#COUNT#SERVER#MOD`, all of
//! fixed width, so the later of one server's two is the greater as text.

use std::collections::BTreeMap;

use crate::base::clock::{self, Time};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Position(BTreeMap<String, String>);

impl Position {
    pub fn of<'a>(changes: impl IntoIterator<Item = &'a str>) -> Self {
        let mut position = Self::default();
        for change in changes {
            if let Some(server) = change.split('#').nth(2) {
                let latest = position.0.entry(server.to_owned()).or_default();
                if change > latest.as_str() {
                    *latest = change.to_owned();
                }
            }
        }
        position
    }

    /// All that any of them holds.
    pub fn joined<'a>(positions: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::of(positions.into_iter().flat_map(Self::changes))
    }

    pub fn changes(&self) -> impl Iterator<Item = &str> {
        self.0.values().map(String::as_str)
    }

    pub fn covers(&self, other: &Self) -> bool {
        self.missing(other).next().is_none()
    }

    /// The time of the earliest change that is known to be in `other` and not here.
    pub fn lacks_since(&self, other: &Self) -> Option<Time> {
        self.missing(other).filter_map(made_at).min()
    }

    fn missing<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a str> {
        let is_missing = |(server, change): &(&String, &String)| {
            self.0.get(*server).is_none_or(|ours| ours < *change)
        };
        other
            .0
            .iter()
            .filter(is_missing)
            .map(|(_, change)| change.as_str())
    }
}

/// By the clock of the server that made the change.
pub fn made_at(change: &str) -> Option<Time> {
    clock::parse_generalized(change.split('#').next()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_covers_another_only_if_it_does_for_every_server() {
        let early = "20260101000000.000001Z#000000#001#000000";
        let late = "20260101000009.000000Z#000000#001#000000";
        let elsewhere = "20260101000005.000000Z#000000#002#000000";
        let (left, right) = (
            Position::of([late, early]),
            Position::of([early, elsewhere]),
        );
        assert!(!left.covers(&right) && !right.covers(&left));
        assert_eq!(
            Position::joined([&left, &right]),
            Position::of([late, elsewhere])
        );
        assert!(Position::joined([&left, &right]).covers(&right));
        assert_eq!(
            left.lacks_since(&right).map(clock::rfc3339).unwrap(),
            "2026-01-01T00:00:05Z"
        );
    }
}
