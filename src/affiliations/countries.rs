//! Countries. A line of `countries.txt` has the two codes of ISO 3166-1, the name that we show,
//! and other English names.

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

/// The two-letter code of a country that is given by a code or an English name.
pub fn code(typed: &str) -> Option<&'static str> {
    CODES.get(&words::key(typed)).copied()
}

pub fn name(code: &str) -> &str {
    NAMES.get(code).copied().unwrap_or(code)
}

/// Codes and names, in the order of the names.
pub fn all() -> Vec<(&'static str, &'static str)> {
    let mut all: Vec<_> = NAMES.iter().map(|(code, name)| (*code, *name)).collect();
    all.sort_by_cached_key(|(_, name)| words::key(name));
    all
}
