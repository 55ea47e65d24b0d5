//! Facilities from the `.xml` files of the metadata folder, with default settings.
//!
//! A file that can no longer be read keeps its last good content. Where two files hold one
//! entityID, the first by name wins. An entity that has expired or cannot be used is still ours, so
//! no other federation may supply it.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    fs::{self, File},
    io::ErrorKind,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering},
    },
};

use anyhow::{Context, Result};

use super::{Facility, PartyKey, Settings, facility::FacilityRecord};
use crate::{
    base::{
        clock::Time,
        sync::{Current, lock},
    },
    saml::{self, Entity},
};

#[derive(Default)]
pub struct Folder {
    files: Mutex<BTreeMap<PathBuf, LoadedFile>>,
    facilities: Current<HashMap<PartyKey, FolderEntry>>,
    unusable: Current<HashSet<PartyKey>>,
    generation: AtomicU64,
}

#[derive(Clone)]
struct FolderEntry {
    facility: Arc<Facility>,
    xml: Arc<str>,
}

impl FolderEntry {
    fn record(&self) -> FacilityRecord {
        FacilityRecord {
            entity_id: self.facility.entity_id().to_owned(),
            metadata: self.xml.as_ref().into(),
            ..FacilityRecord::default()
        }
    }
}

/// A file's inode, size and time of change, which differ when its content does.
type FileStamp = (u64, u64, i64, i64);

#[derive(Default)]
struct LoadedFile {
    stamp: FileStamp,
    facilities: Vec<FolderEntry>,
    unusable: Vec<PartyKey>,
}

impl Folder {
    pub fn get(&self, key: &PartyKey) -> Option<Arc<Facility>> {
        Some(self.facilities.get().get(key)?.facility.clone())
    }

    pub(super) fn has_unusable(&self, key: &PartyKey) -> bool {
        self.unusable.get().contains(key)
    }

    pub(super) fn record(&self, key: &PartyKey) -> Option<FacilityRecord> {
        self.facilities.get().get(key).map(FolderEntry::record)
    }

    pub(super) fn records(&self) -> Vec<FacilityRecord> {
        self.facilities
            .get()
            .values()
            .map(FolderEntry::record)
            .collect()
    }

    /// Returns a counter that grows with every change to the folder.
    pub fn generation(&self) -> u64 {
        self.generation.load(Ordering::Acquire)
    }

    pub fn refresh(&self, folder: &Path, now: Time) -> Result<()> {
        let present =
            stamps(folder).with_context(|| format!("cannot read {}", folder.display()))?;
        let mut files = lock(&self.files);
        if files
            .iter()
            .map(|(path, loaded)| (path, &loaded.stamp))
            .eq(&present)
        {
            return Ok(());
        }
        files.retain(|path, _| present.contains_key(path));
        for (path, stamp) in present {
            let loaded = files.entry(path.clone()).or_default();
            if std::mem::replace(&mut loaded.stamp, stamp) != stamp {
                match read(&path, now) {
                    Ok(found) => (loaded.facilities, loaded.unusable) = found,
                    Err(error) => {
                        tracing::warn!(file = ?path, cause = error.to_string(), "metadata file refused");
                        loaded.unusable.extend(entity_keys_in(&path));
                    }
                }
            }
        }
        let unusable = files.values().flat_map(|loaded| &loaded.unusable);
        self.unusable.set(unusable.cloned().collect());
        let last_to_first = files.values().rev().flat_map(|loaded| &loaded.facilities);
        self.facilities.set(
            last_to_first
                .map(|entry| (entry.facility.key(), entry.clone()))
                .collect(),
        );
        self.generation.fetch_add(1, Ordering::Release);
        Ok(())
    }
}

fn stamps(folder: &Path) -> std::io::Result<BTreeMap<PathBuf, FileStamp>> {
    let mut stamps = BTreeMap::new();
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(stamps),
        entries => entries?,
    };
    for entry in entries {
        let path = entry?.path();
        if path
            .extension()
            .is_some_and(|ending| ending.eq_ignore_ascii_case("xml"))
            && let Ok(file) = fs::metadata(&path)
        {
            stamps.insert(
                path,
                (file.ino(), file.size(), file.ctime(), file.ctime_nsec()),
            );
        }
    }
    Ok(stamps)
}

/// Returns the file's facilities, and the keys of the entities that it holds but we cannot use.
fn read(path: &Path, now: Time) -> Result<(Vec<FolderEntry>, Vec<PartyKey>)> {
    let (mut facilities, mut unusable) = (Vec::new(), Vec::new());
    saml::read_metadata(File::open(path)?, now, |entity| match entity {
        Entity::Usable { sp, xml } => facilities.push(FolderEntry {
            facility: Arc::new(Facility {
                sp: *sp,
                settings: Settings::default(),
            }),
            xml: xml.into(),
        }),
        Entity::Skipped { entity_id, reason } => {
            tracing::info!(file = ?path, entity_id, reason, "entity skipped");
            unusable.push(PartyKey::of(&entity_id));
        }
    })?;
    Ok((facilities, unusable))
}

/// Returns the keys of a refused file's entities, as far as it can be read and ignoring expiry.
fn entity_keys_in(path: &Path) -> Vec<PartyKey> {
    let mut keys = Vec::new();
    if let Ok(file) = File::open(path) {
        let _ = saml::read_metadata(file, Time::MIN_UTC, |entity| {
            keys.push(PartyKey::of(match &entity {
                Entity::Usable { sp, .. } => &sp.entity_id,
                Entity::Skipped { entity_id, .. } => entity_id,
            }))
        });
    }
    keys
}
