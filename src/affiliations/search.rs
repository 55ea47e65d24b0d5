//! Searching: look each word up in the index, rank the organisations that have them all, and read
//! the best.

use std::cmp::Reverse;

use futures_util::future::try_join_all;
use serde::Serialize;

use super::{
    Organisation, Status,
    index::{self, Occurrences, PLACE, Posting, WordMatch},
    organisation::any_id,
    partition::{Key, READS_AT_ONCE},
    store, words,
};
use crate::{base::failure::Result, services::core::Core};

const MAX_RESULTS: usize = 10;
const MAX_WORDS: usize = 12;
/// How many candidates are read. It is more than are shown, since reading one can rule it out.
const MAX_CANDIDATES: usize = 30;
const SIEVE_SLOTS: usize = 1 << 18;
/// Stop words. People add and drop them freely, so they affect only the ranking.
const STOP_WORDS: [&str; 14] = [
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

/// A word of a name that matches the query.
struct Hit {
    posting: Posting,
    matched: WordMatch,
}

/// Returns the best matches, best first. An ID finds just its organisation.
pub async fn search(core: &Core, typed: &str) -> Result<Vec<Organisation>> {
    if let Some(id) = any_id(typed)
        && let Some(organisation) = store::resolve(core, &id).await?
    {
        return Ok(vec![organisation]);
    }
    let mut query = words::of(typed);
    query.truncate(MAX_WORDS);
    let is_stop_word = |word: &String| STOP_WORDS.contains(&word.as_str());
    // The index cannot complete a single letter, so that is checked when a candidate is read.
    let is_minor = |word: &String| is_stop_word(word) || word.chars().count() == 1;
    let all_minor = query.iter().all(is_minor);
    let required = (0..)
        .zip(&query)
        .filter(|(_, word)| all_minor || !is_minor(word))
        .fold(0, |words, (position, _)| words | 1 << position);
    let keys = best_candidates(&index::find(core, &query).await?, query.len(), required);

    let (mut results, mut without_letters) = (Vec::new(), Vec::new());
    for keys in keys.chunks(READS_AT_ONCE) {
        let read = try_join_all(keys.iter().map(|&key| store::with_key(core, key))).await?;
        for candidate in read.into_iter().flatten() {
            // Keys can collide, and an interrupted change can leave old words in the index.
            let known = index::postings(&candidate);
            let has = |typed: &String| known.iter().any(|(word, _)| word.starts_with(typed));
            if known.is_empty() {
                continue;
            } else if query.iter().all(|typed| is_stop_word(typed) || has(typed)) {
                results.push(candidate);
            } else if query.iter().all(|typed| is_minor(typed) || has(typed)) {
                without_letters.push(candidate);
            }
        }
        if results.len() >= MAX_RESULTS {
            break;
        }
    }
    // An unread candidate may have the single letter, so "no match" would be untrue while someone
    // types.
    if keys.len() == MAX_CANDIDATES {
        results.append(&mut without_letters);
    }
    results.truncate(MAX_RESULTS);
    Ok(results)
}

/// Returns the keys of the best candidates that have every word in the bit mask `required`.
fn best_candidates(found: &Occurrences, word_count: usize, required: u16) -> Vec<Key> {
    let words = (0..word_count).map(|position| 1 << position);
    let needed = words.filter(|word| word & required != 0);
    let Some(rarest) = needed.min_by_key(|&word| found.count(word)) else {
        return Vec::new();
    };
    // A sieve over the low bits of the keys spares sorting most hits of common words.
    let mut sieve = vec![false; SIEVE_SLOTS];
    let slot = |posting: Posting| posting.key as usize % SIEVE_SLOTS;
    found.each(rarest, |posting, _| sieve[slot(posting)] = true);
    let mut hits = Vec::with_capacity(found.count(rarest));
    found.each(u16::MAX, |posting, matched| {
        if sieve[slot(posting)] {
            hits.push(Hit { posting, matched });
        }
    });
    hits.sort_by_key(|hit| (hit.posting.key, hit.posting.name));

    let mut ranked = Vec::new();
    for organisation in hits.chunk_by(|a, b| a.posting.key == b.posting.key) {
        if combined_match(organisation).prefix & required == required {
            let names = organisation.chunk_by(|a, b| a.posting.name == b.posting.name);
            let score = names.map(|name| score(name, word_count, required)).max();
            ranked.push((Reverse(score), organisation[0].posting.key));
        }
    }
    if ranked.len() > MAX_CANDIDATES {
        ranked.select_nth_unstable(MAX_CANDIDATES);
        ranked.truncate(MAX_CANDIDATES);
    }
    ranked.sort_unstable();
    ranked.into_iter().map(|(_, key)| key).collect()
}

fn combined_match(hits: &[Hit]) -> WordMatch {
    hits.iter()
        .fold(WordMatch::default(), |all, hit| WordMatch {
            prefix: all.prefix | hit.matched.prefix,
            whole: all.whole | hit.matched.whole,
        })
}

/// Scores one name: a match of the whole name or acronym counts most, then whole words, then
/// shortness.
fn score(hits: &[Hit], word_count: usize, required: u16) -> u32 {
    let Posting {
        name,
        length,
        is_active,
        ..
    } = hits[0].posting;
    if name == PLACE {
        return 0;
    }
    let WordMatch { prefix, whole } = combined_match(hits);
    let is_exact = whole.count_ones() as usize == word_count && usize::from(length) == word_count;
    let starts_alike = hits
        .iter()
        .any(|hit| hit.matched.prefix & 1 != 0 && hit.posting.is_first);
    1000 * u32::from(is_exact)
        + 100 * (prefix & required).count_ones()
        + 20 * (whole & required).count_ones()
        + 20 * u32::from(is_active)
        + 6 * (whole & !required).count_ones()
        + 3 * u32::from(starts_alike)
        + 3 * u32::from(name == 0)
        + 2 * (63 - u32::from(length))
}
