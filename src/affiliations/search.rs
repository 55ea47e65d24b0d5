//! Search: look each word up in the index, rank the organisations that have them all, read the best.

use std::cmp::Reverse;

use futures_util::future::try_join_all;
use serde::Serialize;

use super::{
    Organisation, Status,
    index::{self, Occurrences, PLACE, Posting},
    organisation::any_id,
    store::{self, Key},
    words,
};
use crate::{centre::Centre, failure::Result};

const MAX_RESULTS: usize = 10;
const MAX_WORDS: usize = 12;
/// More than are shown, since reading a candidate can rule it out.
const MAX_CANDIDATES: usize = 30;
const SIEVE_SLOTS: usize = 1 << 18;
/// People add and drop these freely, so they only count for the order.
const FILLERS: [&str; 14] = [
    "and", "at", "de", "der", "des", "di", "du", "et", "for", "fuer", "fur", "of", "the", "und",
];

/// An organisation as a list shows it.
#[derive(Serialize)]
pub struct Match {
    pub id: String,
    pub name: String,
    pub place: String,
    pub inactive: bool,
}

impl Match {
    pub fn of(organisation: &Organisation) -> Self {
        Self {
            id: organisation.id.clone(),
            name: organisation.name.clone(),
            place: organisation.place(),
            inactive: organisation.status != Status::Active,
        }
    }
}

/// A word of the query, as its bit, found in a name.
struct Hit {
    posting: Posting,
    word: u16,
    is_whole: bool,
}

/// The best matches, best first.
pub async fn search(centre: &Centre, typed: &str) -> Result<Vec<Organisation>> {
    if let Some(id) = any_id(typed)
        && let Some(organisation) = store::resolve(centre, &id).await?
    {
        return Ok(vec![organisation]);
    }
    let mut query = words::of(typed);
    query.truncate(MAX_WORDS);
    let is_filler = |word: &String| FILLERS.contains(&word.as_str());
    // The index cannot complete a single letter, so that is checked when a candidate is read.
    let is_minor = |word: &String| is_filler(word) || word.chars().count() == 1;
    let all_minor = query.iter().all(is_minor);
    let pages = try_join_all(query.iter().map(|text| index::find(centre, text))).await?;
    let (mut by_word, mut required) = (Vec::new(), 0);
    for (position, (text, found)) in query.iter().zip(pages).enumerate() {
        let word = 1 << position;
        if all_minor || !is_minor(text) {
            required |= word;
        }
        by_word.push((word, found));
    }

    // Keys can collide, and an interrupted change can leave old words in the index.
    let fits = |candidate: &Organisation| {
        let known = index::postings(candidate);
        let has = |typed: &String| known.iter().any(|(word, _)| word.starts_with(typed));
        !known.is_empty() && query.iter().all(|typed| is_filler(typed) || has(typed))
    };
    let mut results = Vec::new();
    for keys in best(by_word, required).chunks(MAX_RESULTS) {
        let read = try_join_all(keys.iter().map(|&key| store::with_key(centre, key))).await?;
        results.extend(read.into_iter().flatten().filter(fits));
        if results.len() >= MAX_RESULTS {
            break;
        }
    }
    results.truncate(MAX_RESULTS);
    Ok(results)
}

fn best(by_word: Vec<(u16, Occurrences)>, required: u16) -> Vec<Key> {
    let word_count = by_word.len();
    let needed = by_word.iter().filter(|(word, _)| word & required != 0);
    let Some((_, rarest)) = needed.min_by_key(|(_, found)| found.count()) else {
        return Vec::new();
    };
    // A sieve over the low bits of the keys spares sorting most hits of common words.
    let mut sieve = vec![false; SIEVE_SLOTS];
    let slot = |posting: Posting| posting.key as usize % SIEVE_SLOTS;
    rarest.each(|posting, _| sieve[slot(posting)] = true);
    let mut hits = Vec::with_capacity(rarest.count() * word_count);
    for (word, found) in by_word {
        found.each(|posting, is_whole| {
            if sieve[slot(posting)] {
                hits.push(Hit {
                    posting,
                    word,
                    is_whole,
                });
            }
        });
    }
    hits.sort_by_key(|hit| (hit.posting.key, hit.posting.name));

    let mut ranked = Vec::new();
    for organisation in hits.chunk_by(|a, b| a.posting.key == b.posting.key) {
        if words_of(organisation, |_| true) & required == required {
            let names = organisation.chunk_by(|a, b| a.posting.name == b.posting.name);
            let points = names.map(|name| points(name, word_count, required)).max();
            ranked.push((Reverse(points), organisation[0].posting.key));
        }
    }
    if ranked.len() > MAX_CANDIDATES {
        ranked.select_nth_unstable(MAX_CANDIDATES);
        ranked.truncate(MAX_CANDIDATES);
    }
    ranked.sort_unstable();
    ranked.into_iter().map(|(_, key)| key).collect()
}

fn words_of(hits: &[Hit], counts: impl Fn(&Hit) -> bool) -> u16 {
    hits.iter()
        .filter(|hit| counts(hit))
        .fold(0, |words, hit| words | hit.word)
}

/// How well one name fits: the whole name or acronym first, then whole words, then short names.
fn points(hits: &[Hit], word_count: usize, required: u16) -> u32 {
    let Posting {
        name,
        length,
        is_active,
        ..
    } = hits[0].posting;
    if name == PLACE {
        return 0;
    }
    let (found, whole) = (words_of(hits, |_| true), words_of(hits, |hit| hit.is_whole));
    let is_exact = whole.count_ones() as usize == word_count && usize::from(length) == word_count;
    let starts_alike = hits.iter().any(|hit| hit.word == 1 && hit.posting.is_first);
    1000 * u32::from(is_exact)
        + 100 * (found & required).count_ones()
        + 20 * (whole & required).count_ones()
        + 20 * u32::from(is_active)
        + 6 * (whole & !required).count_ones()
        + 3 * u32::from(starts_alike)
        + 3 * u32::from(name == 0)
        + 2 * (63 - u32::from(length))
}
