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
/// The prefix for files of the state folder, which keep their own paths.
const STATE: &str = "state/";
/// The prefix for files and folders that the settings name. Each is stored under a digest of its
/// path as it is written there.
const NAMED: &str = "files/";

fn archive_name(as_written: &Path) -> String {
    format!(
        "{NAMED}{}",
        bytes::fingerprint([as_written.as_os_str().as_encoded_bytes()])
    )
}

/// A private temporary folder, which is deleted with its contents when this is dropped.
struct TempDir(PathBuf);

impl TempDir {
    fn within(parent: &Path) -> Result<Self> {
        let path = parent.join(format!(".umbrella-idp-{}", bytes::random_id()));
        files::create_private_dir(&path)?;
        Ok(Self(path))
    }
}

impl Drop for TempDir {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}
