//! Reading text files in UTF-8 or UTF-16, and writing files atomically.

use std::{
    fs::{self, DirBuilder, File, OpenOptions},
    io::Write,
    os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, fchown, lchown},
    path::Path,
};

use anyhow::{Context, Result};

use crate::base::{bytes, text};

pub const OWNER_ONLY: u32 = 0o600;
pub const PUBLIC: u32 = 0o644;

pub fn read_text(path: &Path) -> Result<String> {
    let bytes = fs::read(path).map_err(anyhow::Error::from);
    bytes
        .and_then(|bytes| text::decode(&bytes))
        .with_context(|| format!("cannot read {}", path.display()))
}

pub fn create_private_dir(path: &Path) -> Result<()> {
    let missing: Vec<&Path> = path
        .ancestors()
        .take_while(|folder| !folder.exists())
        .collect();
    let create = || {
        DirBuilder::new().recursive(true).mode(0o700).create(path)?;
        missing
            .iter()
            .rev()
            .try_for_each(|folder| chown_to_folder_owner(folder))
    };
    create().with_context(|| format!("cannot create {}", path.display()))
}

/// When run by root, gives `path` to the owner of its folder, so that the service can use it.
fn chown_to_folder_owner(path: &Path) -> std::io::Result<()> {
    let owner = fs::metadata(folder_of(path))?;
    if rustix::process::geteuid().is_root() && owner.uid() != 0 {
        lchown(path, Some(owner.uid()), Some(owner.gid()))?;
    }
    Ok(())
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Replaces the file atomically and durably.
pub fn write(path: &Path, content: impl AsRef<[u8]>, mode: u32) -> Result<()> {
    write_atomically(path, content.as_ref(), mode, |temporary| {
        fs::rename(temporary, path)
    })
}

/// Like [`write`], but leaves a file that is already there as it is.
pub fn write_if_absent(path: &Path, content: impl AsRef<[u8]>, mode: u32) -> Result<()> {
    write_atomically(
        path,
        content.as_ref(),
        mode,
        |temporary| match fs::hard_link(temporary, path) {
            Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => Ok(()),
            linked => linked,
        },
    )
}

/// Opens a lock file, creating it empty if it is missing. The caller takes the lock.
pub fn open_lock(path: &Path) -> Result<File> {
    if !path.try_exists()? {
        write_if_absent(path, "", OWNER_ONLY)?;
    }
    File::open(path).with_context(|| format!("cannot open {}", path.display()))
}

fn write_atomically(
    path: &Path,
    content: &[u8],
    mode: u32,
    commit: impl FnOnce(&Path) -> std::io::Result<()>,
) -> Result<()> {
    let folder = folder_of(path);
    let temporary = folder.join(format!(".draft-{}", bytes::random_id()));
    let written = (|| {
        let mut file = OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(mode)
            .open(&temporary)?;
        // A command run by root must leave files that the service's own user can read.
        let owner = fs::metadata(folder)?;
        if rustix::process::geteuid().is_root() && owner.uid() != 0 {
            fchown(&file, Some(owner.uid()), Some(owner.gid()))?;
        }
        file.write_all(content)?;
        file.sync_all()?;
        commit(&temporary)?;
        File::open(folder)?.sync_all()
    })();
    let _ = fs::remove_file(&temporary);
    written.with_context(|| format!("cannot write {}", path.display()))
}
