//! Taking a backup, while the service runs or not.

use std::{
    collections::BTreeMap,
    fs::{self, File, OpenOptions},
    io::{BufWriter, Write},
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};

use super::{DIRECTORY, SETTINGS, STATE, TempDir, archive, archive_name};
use crate::{
    base::{clock::Time, config::Config, crypto::keys::KeyStore, os::files},
    directory::{Directory, cluster::NodeFiles, slapd::Slapd},
};

const NAME_START: &str = "umbrella-idp-";
const NAME_END: &str = ".tar.gz";

/// Takes a backup, and returns its path. `target` is a new file, or a folder in which to make one.
pub async fn make(config: &Config, target: &Path, now: Time) -> Result<PathBuf> {
    let mut target = std::path::absolute(target)?;
    if target.is_dir() {
        target.push(format!(
            "{NAME_START}{}{NAME_END}",
            now.format("%Y%m%dT%H%M%S%3fZ")
        ));
    }
    ensure!(
        !target.try_exists()?,
        "{} exists, and a backup never overwrites",
        target.display()
    );
    let folder = target.parent().filter(|folder| folder.is_dir());
    let temp_dir = TempDir::within(
        folder.with_context(|| format!("the folder of {} does not exist", target.display()))?,
    )?;

    let keys = files::read_text(&KeyStore::path(config))?;
    let ldif = temp_dir.0.join(DIRECTORY);
    dump(config, &ldif).await?;
    let mut contents = BTreeMap::from([
        (SETTINGS.into(), config.path.clone()),
        (DIRECTORY.into(), ldif),
    ]);
    let slapd = Slapd::new(config);
    for path in [
        KeyStore::path(config),
        NodeFiles::new(config).folder,
        slapd.admin_password_file(),
    ] {
        collect(
            &path,
            format!("{STATE}{}", path.strip_prefix(&config.state_dir)?.display()),
            &mut contents,
        )?;
    }
    for (as_written, path) in config.named_files() {
        collect(path, archive_name(as_written), &mut contents)?;
    }

    let draft = temp_dir.0.join("archive");
    let out = OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(files::OWNER_ONLY)
        .open(&draft)?;
    archive::write(&out, &contents, now)?;
    // Data sealed in the dump must open with the keys beside it.
    ensure!(
        keys == files::read_text(&KeyStore::path(config))?,
        "the keys changed meanwhile; run the backup again"
    );
    fs::rename(&draft, &target)?;
    Ok(target)
}

async fn dump(config: &Config, ldif: &Path) -> Result<()> {
    if config.directory.url.is_none() {
        return Slapd::new(config).dump(ldif);
    }
    let directory = Directory::new(config)?;
    let mut out = BufWriter::new(File::create_new(ldif)?);
    directory.check().await?;
    directory.write_tree(&mut out).await?;
    Ok(out.flush()?)
}

/// Adds a file, or the files below a folder, to `contents`. A missing one is left out.
fn collect(path: &Path, name: String, contents: &mut BTreeMap<String, PathBuf>) -> Result<()> {
    let unreadable = || format!("cannot read {}", path.display());
    // With a link, the service's user could make root read any file.
    ensure!(
        !name.starts_with(STATE) || !path.is_symlink(),
        "{} is a link",
        path.display()
    );
    if path.is_dir() {
        for entry in fs::read_dir(path).with_context(unreadable)? {
            let entry = entry?;
            if let Some(child) = entry
                .file_name()
                .to_str()
                .filter(|child| !child.starts_with('.'))
            {
                collect(&entry.path(), format!("{name}/{child}"), contents)?;
            }
        }
    } else if path.try_exists().with_context(unreadable)? && path.is_file() {
        contents.insert(name, path.to_owned());
    }
    Ok(())
}

/// Deletes all but the latest `keep` of the backups that are named by their time. Returns the
/// deleted paths.
pub fn prune(folder: &Path, keep: usize) -> Result<Vec<PathBuf>> {
    let is_ours = |name: &str| {
        let time = name
            .strip_prefix(NAME_START)
            .and_then(|rest| rest.strip_suffix(NAME_END));
        time.is_some_and(|time| {
            chrono::NaiveDateTime::parse_from_str(time, "%Y%m%dT%H%M%S%3fZ").is_ok()
        })
    };
    let mut backups = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_name().to_str().is_some_and(is_ours) {
            backups.push(entry.path());
        }
    }
    backups.sort();
    backups.truncate(backups.len().saturating_sub(keep));
    backups.iter().try_for_each(fs::remove_file)?;
    Ok(backups)
}
