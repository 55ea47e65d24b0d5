//! Backups: the directory, the keys and the settings in one archive, and back again.

mod archive;
mod make;
mod restore;

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::Result;

pub use self::{
    make::{make, prune},
    restore::{Restored, restore},
};
use crate::base::{bytes, os::files};

// The names in an archive.
const SETTINGS: &str = "config.toml";
const DIRECTORY: &str = "directory.ldif";
/// Files of the state folder, under their own paths.
const STATE: &str = "state/";
/// Files and folders that the settings name, under a digest of the path as it is written there.
const NAMED: &str = "files/";

fn named(as_written: &Path) -> String {
    format!(
        "{NAMED}{}",
        bytes::fingerprint([as_written.as_os_str().as_encoded_bytes()])
    )
}

/// A private folder that is deleted with all it holds.
struct Scratch(PathBuf);

impl Scratch {
    fn within(parent: &Path) -> Result<Self> {
        let path = parent.join(format!(".umbrella-idp-{}", bytes::random_id()));
        files::create_private_dir(&path)?;
        Ok(Self(path))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}
