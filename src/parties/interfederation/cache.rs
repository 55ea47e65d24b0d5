//! The last good copy of an aggregate, as one file that is replaced in one step.
//!
//! After the line that names the format come each usable entity's XML, the index, the skipped
//! entities, the summary, and the summary's offset. The skipped entities and the summary are JSON.

use std::{
    collections::HashMap,
    fs::{self, File},
    io::ErrorKind,
    ops::Range,
    os::unix::fs::{FileExt, MetadataExt},
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::{Federation, trust::Pins};
use crate::{
    base::{
        clock::Time,
        failure::{self, Failure},
        os::files,
        sync::lock,
    },
    parties::{Facility, PartyKey},
    saml::{self, ServiceProvider},
};

const FORMAT: &[u8] = b"umbrella-idp federation copy 1\n";
const MAX_PARSED: usize = 256;

/// An entry of the index: the key in hex, then where the XML starts and ends, as big-endian `u64`s.
type IndexEntry = [u8; KEY_LENGTH + 16];
const KEY_LENGTH: usize = 40;

#[derive(Serialize, Deserialize)]
pub struct Skipped {
    pub entity_id: String,
    pub reason: String,
}

/// Where a copy came from, and how long it is valid.
#[derive(Serialize, Deserialize)]
pub struct Origin {
    pub url: String,
    pub signer: String,
    pub etag: Option<String>,
    pub last_modified: Option<String>,
    pub loaded: Time,
    pub created: Option<Time>,
    pub valid_until: Time,
    pub cache_seconds: Option<i64>,
}

#[derive(Serialize, Deserialize)]
struct Summary {
    origin: Origin,
    index: Range<u64>,
    skipped: Range<u64>,
}

/// Builds a new copy in memory, and then saves it in place of the old one.
pub struct CacheWriter {
    content: Vec<u8>,
    index: Vec<Vec<u8>>,
    pub skipped: Vec<Skipped>,
}

impl CacheWriter {
    pub fn new() -> Self {
        Self {
            content: FORMAT.into(),
            index: Vec::new(),
            skipped: Vec::new(),
        }
    }

    pub fn add(&mut self, key: &PartyKey, xml: &str) {
        let Range { start, end } = self.append(xml.as_bytes());
        self.index.push(
            [
                key.as_str().as_bytes(),
                &start.to_be_bytes(),
                &end.to_be_bytes(),
            ]
            .concat(),
        );
    }

    pub fn save(mut self, federation: Federation, origin: Origin) -> Result<()> {
        self.index.sort_unstable();
        let index = self.append(&self.index.concat());
        let skipped = self.append(&serde_json::to_vec(&self.skipped)?);
        let summary = self.append(&serde_json::to_vec(&Summary {
            origin,
            index,
            skipped,
        })?);
        self.append(&summary.start.to_be_bytes());
        files::write(&federation.file("copy"), self.content, files::OWNER_ONLY)
    }

    fn append(&mut self, part: &[u8]) -> Range<u64> {
        let start = self.content.len() as u64;
        self.content.extend_from_slice(part);
        start..self.content.len() as u64
    }
}

/// An open copy of an aggregate. Its index is in memory, and entities are parsed on demand.
pub struct CachedAggregate {
    pub origin: Origin,
    file: File,
    index: Vec<u8>,
    skipped: Range<u64>,
    parsed: Mutex<HashMap<PartyKey, Arc<Facility>>>,
}

impl CachedAggregate {
    /// Opens a federation's copy, or returns `None` if there is none yet.
    pub fn open(federation: Federation) -> Result<Option<Self>> {
        let path = federation.file("copy");
        let opened = || {
            let file = match File::open(&path) {
                Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
                file => file?,
            };
            let cached = Self::read(file).context("it is damaged, or of another release")?;
            ensure!(
                Pins::of(federation)?.include(&cached.origin.signer),
                "the certificate that verified it is no longer in the settings"
            );
            Ok(Some(cached))
        };
        opened().with_context(|| format!("the kept copy {} cannot be used", path.display()))
    }

    fn read(file: File) -> Result<Self> {
        ensure!(
            read(&file, 0..FORMAT.len() as u64)? == FORMAT,
            "its first line is unknown"
        );
        let size = file.metadata()?.len();
        let end = size.saturating_sub(8);
        let start = read_u64(&read(&file, end..size)?);
        let summary: Summary = serde_json::from_slice(&read(&file, start..end)?)?;
        Ok(Self {
            origin: summary.origin,
            index: read(&file, summary.index)?,
            skipped: summary.skipped,
            parsed: Mutex::default(),
            file,
        })
    }

    /// Returns whether the file on disk is still the one that we opened. Comparing inodes is
    /// enough: while we hold the file open, no other can get its inode.
    pub fn is_current(&self, federation: Federation) -> bool {
        let both = (self.file.metadata(), fs::metadata(federation.file("copy")));
        matches!(both, (Ok(open), Ok(named)) if open.ino() == named.ino())
    }

    pub fn usable(&self) -> usize {
        self.entries().len()
    }

    pub fn skipped(&self) -> Result<Vec<Skipped>> {
        Ok(serde_json::from_slice(&read(
            &self.file,
            self.skipped.clone(),
        )?)?)
    }

    pub fn find(
        &self,
        federation: Federation,
        key: &PartyKey,
        now: Time,
    ) -> failure::Result<Option<Arc<Facility>>> {
        let Some(range) = self.range_of(key) else {
            return Ok(None);
        };
        let known = lock(&self.parsed).get(key).cloned();
        if let Some(facility) = known.filter(|facility| !facility.has_expired(now)) {
            return Ok(Some(facility));
        }
        // Each entity carries the validUntil of the groups that were around it.
        let xml = String::from_utf8(read(&self.file, range)?).map_err(Failure::internal)?;
        let sp = ServiceProvider::parse(&xml, now).map_err(|error| match error {
            saml::Error::Stale(_) => {
                Failure::invalid("The metadata of the service that sent you here has expired.")
            }
            _ => anyhow::anyhow!("the kept copy of another federation is damaged").into(),
        })?;
        let facility = federation.facility(sp);
        let mut parsed = lock(&self.parsed);
        if parsed.len() >= MAX_PARSED {
            parsed.clear();
        }
        parsed.insert(key.clone(), facility.clone());
        Ok(Some(facility))
    }

    fn entries(&self) -> &[IndexEntry] {
        self.index.as_chunks().0
    }

    fn range_of(&self, key: &PartyKey) -> Option<Range<u64>> {
        let entries = self.entries();
        let found =
            entries.binary_search_by(|entry| entry[..KEY_LENGTH].cmp(key.as_str().as_bytes()));
        let (start, end) = entries.get(found.ok()?)?[KEY_LENGTH..].split_at(8);
        Some(read_u64(start)..read_u64(end))
    }
}

fn read_u64(big_endian: &[u8]) -> u64 {
    big_endian.try_into().map_or(0, u64::from_be_bytes)
}

fn read(file: &File, range: Range<u64>) -> Result<Vec<u8>> {
    ensure!(
        range.start <= range.end && range.end <= file.metadata()?.len(),
        "a part lies outside the file"
    );
    let mut part = vec![0; (range.end - range.start).try_into()?];
    file.read_exact_at(&mut part, range.start)?;
    Ok(part)
}
