//! The inverted index from words to organisations. It is stored in the directory, so no process
//! loads or caches it.
//!
//! Words that begin with the same two letters share a page, which is one record: a search reads one
//! page for each word typed. A posting says enough to rank without reading the organisation.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};

use super::{
    Organisation, Status,
    partition::{self, Key},
    words,
};
use crate::{
    base::{bytes, failure::Result},
    directory::{Record, Update},
    services::core::Core,
};

/// The value of [`Posting::name`] for a word of the city or country.
pub const PLACE: u8 = 255;

/// One occurrence of a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Posting {
    pub key: Key,
    /// The position of the word's name among the organisation's names: 0 for the main one.
    pub name: u8,
    /// How many words that name has, up to 63.
    pub length: u8,
    pub is_first: bool,
    pub is_active: bool,
}

impl Posting {
    fn pack(&self) -> [u8; 6] {
        let [a, b, c, d] = self.key.to_be_bytes();
        let rest = self.length << 2 | u8::from(self.is_first) << 1 | u8::from(self.is_active);
        [a, b, c, d, self.name, rest]
    }

    fn unpack(packed: &[u8]) -> impl Iterator<Item = Self> {
        let unpack = |&[a, b, c, d, name, rest]: &[u8; 6]| Self {
            key: Key::from_be_bytes([a, b, c, d]),
            name,
            length: rest >> 2,
            is_first: rest & 2 != 0,
            is_active: rest & 1 != 0,
        };
        packed.as_chunks().0.iter().map(unpack)
    }
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Page {
    number: u32,
    /// Each word's postings: sorted, packed, and in base64.
    words: BTreeMap<String, String>,
}

impl Record for Page {
    const KIND: &'static str = "affiliation-words";

    fn id(&self) -> String {
        self.number.to_string()
    }
}

fn page_of(word: &str) -> u32 {
    partition::of(partition::key(&word.chars().take(2).collect::<String>()))
}

/// Returns every word by which an organisation is found, each with its posting.
pub fn postings(organisation: &Organisation) -> Vec<(String, Posting)> {
    let mut postings = Vec::new();
    if !organisation.is_listed() {
        return postings;
    }
    let (key, place) = (partition::key(&organisation.id), organisation.place());
    for (name, text) in (0..PLACE)
        .zip(organisation.names())
        .chain([(PLACE, &place)])
    {
        for spelling in [words::of(text)]
            .into_iter()
            .chain(words::written_out(text))
        {
            let length = spelling.len().min(63) as u8;
            let is_active = organisation.status == Status::Active;
            for (position, word) in spelling.into_iter().enumerate() {
                postings.push((
                    word,
                    Posting {
                        key,
                        name,
                        length,
                        is_first: position == 0,
                        is_active,
                    },
                ));
            }
        }
    }
    postings
}

/// How the words of a query match an indexed word. Each field has one bit for each query word.
#[derive(Clone, Copy, Default)]
pub struct WordMatch {
    /// The query words that are a prefix of the indexed word, or all of it.
    pub prefix: u16,
    /// The query words that equal the indexed word.
    pub whole: u16,
}

impl WordMatch {
    fn of(query: &[String], word: &str) -> Self {
        let mut matched = Self::default();
        for (position, typed) in (0..u16::BITS).zip(query) {
            if word.starts_with(typed) && (word == typed || typed.chars().count() > 1) {
                matched.prefix |= 1 << position;
                matched.whole |= u16::from(word == typed) << position;
            }
        }
        matched
    }
}

/// The postings of the words that match a query. They stay packed, since a common word has very
/// many.
pub struct Occurrences(Vec<(Vec<u8>, WordMatch)>);

impl Occurrences {
    fn of(&self, words: u16) -> impl Iterator<Item = &(Vec<u8>, WordMatch)> {
        self.0
            .iter()
            .filter(move |(_, matched)| matched.prefix & words != 0)
    }

    /// Counts the postings that match any of the query words in the bit mask `words`.
    pub fn count(&self, words: u16) -> usize {
        self.of(words).map(|(packed, _)| packed.len() / 6).sum()
    }

    /// Calls `each` with every posting that matches any of the query words in the bit mask `words`.
    pub fn each(&self, words: u16, mut each: impl FnMut(Posting, WordMatch)) {
        for (packed, matched) in self.of(words) {
            Posting::unpack(packed).for_each(|posting| each(posting, *matched));
        }
    }
}

/// Looks up the indexed words that begin with a word of the query. A single letter finds only
/// itself.
pub async fn find(core: &Core, query: &[String]) -> Result<Occurrences> {
    let numbers: BTreeSet<u32> = query.iter().map(|word| page_of(word)).collect();
    let ids: Vec<String> = numbers.iter().map(u32::to_string).collect();
    let mut found = Vec::new();
    for ids in ids.chunks(partition::READS_AT_ONCE) {
        let pages = try_join_all(ids.iter().map(|id| core.directory.record::<Page>(id))).await?;
        for (word, text) in pages.iter().flatten().flat_map(|page| &page.value.words) {
            let matched = WordMatch::of(query, word);
            if matched.prefix != 0 {
                found.push((bytes::from_base64url(text).unwrap_or_default(), matched));
            }
        }
    }
    Ok(Occurrences(found))
}

#[derive(Default)]
struct WordChanges {
    removed: Vec<Posting>,
    added: Vec<Posting>,
}

/// A batch of changes to the index, collected so that each page is written once.
#[derive(Default)]
pub struct Changes(BTreeMap<String, WordChanges>);

impl Changes {
    pub fn add(&mut self, organisation: &Organisation) {
        for (word, posting) in postings(organisation) {
            self.0.entry(word).or_default().added.push(posting);
        }
    }

    pub fn remove(&mut self, organisation: &Organisation) {
        for (word, posting) in postings(organisation) {
            self.0.entry(word).or_default().removed.push(posting);
        }
    }

    pub async fn write(self, core: &Core) -> Result<()> {
        let mut pages: BTreeMap<u32, Vec<_>> = BTreeMap::new();
        for (word, mut changes) in self.0 {
            changes.removed.sort_unstable();
            pages
                .entry(page_of(&word))
                .or_default()
                .push((word, changes));
        }
        for (number, words) in pages {
            let apply = |page: &mut Page| {
                words
                    .iter()
                    .for_each(|(word, changes)| page.apply(word, changes))
            };
            let empty = Page {
                number,
                ..Page::default()
            };
            core.directory
                .update_record(&empty.id(), Update::editing_or(empty, apply))
                .await?;
        }
        Ok(())
    }
}

impl Page {
    fn apply(&mut self, word: &str, changes: &WordChanges) {
        let stored = self.words.remove(word).unwrap_or_default();
        let stored = bytes::from_base64url(&stored).unwrap_or_default();
        let mut postings: Vec<_> = Posting::unpack(&stored).collect();
        postings.retain(|posting| changes.removed.binary_search(posting).is_err());
        postings.extend(&changes.added);
        postings.sort_unstable();
        postings.dedup();
        if !postings.is_empty() {
            let packed: Vec<u8> = postings.iter().flat_map(Posting::pack).collect();
            self.words
                .insert(word.to_owned(), bytes::base64url(&packed));
        }
    }
}
