//! Country codes and names.
//!
//! A line of `countries.txt` has the two codes of ISO 3166-1, the name that we show, and other
//! English names.

use std::{
    collections::{BTreeMap, HashMap},
    sync::LazyLock,
};

use super::words;

fn lines() -> impl Iterator<Item = Vec<&'static str>> {
    include_str!("countries.txt")
        .lines()
        .map(|line| line.split('|').collect())
}

static NAMES: LazyLock<BTreeMap<&str, &str>> =
    LazyLock::new(|| lines().map(|line| (line[0], line[2])).collect());

static CODES: LazyLock<HashMap<String, &str>> = LazyLock::new(|| {
    let spellings = |line: Vec<&'static str>| {
        let code = line[0];
        line.into_iter().map(move |name| (words::key(name), code))
    };
    lines().flat_map(spellings).collect()
});

/// Returns the two-letter code of a country, given one of its codes or English names.
pub fn code(typed: &str) -> Option<&'static str> {
    CODES.get(&words::key(typed)).copied()
}

/// Returns a country's name, or the code itself if it is unknown.
pub fn name(code: &str) -> &str {
    NAMES.get(code).copied().unwrap_or(code)
}

/// Returns each country's code and name, sorted by name.
pub fn all() -> Vec<(&'static str, &'static str)> {
    let mut all: Vec<_> = NAMES.iter().map(|(code, name)| (*code, *name)).collect();
    all.sort_by_cached_key(|(_, name)| words::key(name));
    all
}
