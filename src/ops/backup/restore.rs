//! Rebuilding a node from a backup.
//!
//! The archive is unpacked aside and checked first. The new state is then built aside too, and only
//! moved into place when it is complete. What was there before is set aside, never deleted.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use super::{
    DIRECTORY, SETTINGS, STATE, TempDir,
    archive::{self, Manifest},
    archive_name,
};
use crate::{
    base::{
        clock::Time,
        config::Config,
        crypto::keys::KeyStore,
        os::{files, service_user::ServiceUser},
    },
    directory::{cluster::NodeFiles, slapd::Slapd},
    ops::cluster,
};

/// The parts of the state folder that a restore replaces. The keys come last, since they mark the
/// state as complete.
const PARTS: [&str; 5] = [
    "directory",
    "cluster",
    DIRECTORY,
    "federation.crt",
    "keys.json",
];

#[derive(Serialize)]
pub struct Restored {
    pub backup_created: Time,
    pub config: PathBuf,
    /// Whether the node is a cluster member again, and took the directory and the keys from the
    /// others.
    pub rejoined: bool,
    /// The LDIF that the administrator of an existing LDAP server must load.
    pub ldif_to_load: Option<PathBuf>,
    /// The folder into which the replaced state was moved.
    pub earlier_state: Option<PathBuf>,
}

/// Restores a node from an archive.
///
/// It uses the settings at `config_path`, or puts the archive's there. With `alone`, a node of a
/// cluster comes back as a server by itself, with the backup's data.
pub async fn restore(
    archive: &Path,
    config_path: &Path,
    alone: bool,
    replace: bool,
    now: Time,
) -> Result<Restored> {
    let unpacked = TempDir::within(&std::env::temp_dir())?;
    let file = File::open(archive).with_context(|| format!("cannot read {}", archive.display()))?;
    let manifest = archive::unpack(file, &unpacked.0).with_context(|| {
        format!(
            "{} is damaged or no backup, and nothing was changed",
            archive.display()
        )
    })?;

    let config_path = std::path::absolute(config_path)?;
    let settings = files::read_text(&if config_path.try_exists()? {
        config_path.clone()
    } else {
        unpacked.0.join(SETTINGS)
    })?;
    let config = Config::parse(&settings, &config_path)?;
    let state_dir = &config.state_dir;
    ensure!(
        !Slapd::new(&config).is_running().await,
        "slapd is running in {}; stop the service first",
        state_dir.display()
    );
    let present: Vec<&str> = PARTS
        .into_iter()
        .filter(|part| state_dir.join(part).exists())
        .collect();
    let holds_data = KeyStore::path(&config).exists() || Slapd::new(&config).has_data();
    ensure!(
        replace || !holds_data,
        "{} holds keys or a directory; --replace sets them aside",
        state_dir.display()
    );

    files::create_private_dir(state_dir)?;
    let draft = TempDir::within(state_dir)?;
    let mut in_draft = config.clone();
    in_draft.state_dir.clone_from(&draft.0);
    let rejoined = build(&in_draft, &manifest, &unpacked.0, alone).await?;

    let mut made = Vec::new();
    for (as_written, path) in config.named_files() {
        made.extend(copy_below(
            &manifest,
            &unpacked.0,
            &archive_name(as_written),
            path,
        )?);
    }
    fs::create_dir_all(config_path.parent().unwrap_or(&config_path))?;
    if !config_path.exists() {
        files::write_if_absent(&config_path, settings, files::PUBLIC)?;
        made.push(config_path.clone());
    }
    if let Some(user) = ServiceUser::owning(state_dir) {
        made.iter()
            .filter(|path| !path.starts_with(state_dir))
            .try_for_each(|path| user.grant_read(path))?;
    }
    let earlier_state = (!present.is_empty())
        .then(|| state_dir.join(format!("replaced-{}", now.format("%Y%m%dT%H%M%SZ"))));
    if let Some(aside) = &earlier_state {
        files::create_private_dir(aside)?;
        present
            .iter()
            .rev()
            .try_for_each(|part| fs::rename(state_dir.join(part), aside.join(part)))?;
    }
    for part in PARTS.into_iter().filter(|part| draft.0.join(part).exists()) {
        fs::rename(draft.0.join(part), state_dir.join(part))?;
    }
    let ldif_to_load = config
        .directory
        .url
        .as_ref()
        .map(|_| state_dir.join(DIRECTORY));
    if ldif_to_load.is_none() {
        Slapd::new(&config).renew_settings()?;
    }
    Ok(Restored {
        backup_created: manifest.created,
        config: config_path,
        rejoined,
        ldif_to_load,
        earlier_state,
    })
}

/// Builds the new state in the state folder of `draft`. Returns true if it came from the other
/// members of a cluster.
async fn build(draft: &Config, manifest: &Manifest, unpacked: &Path, alone: bool) -> Result<bool> {
    copy_below(
        manifest,
        unpacked,
        STATE.trim_end_matches('/'),
        &draft.state_dir,
    )?;
    KeyStore::install(draft, &KeyStore::open(draft)?.current())?;
    let node = NodeFiles::new(draft);
    if !alone
        && node
            .place()?
            .is_some_and(|place| place.peers().any(|member| member.votes))
    {
        let advice = "no other node took this one back. If the whole cluster is lost, restore one node with --alone and let the others join it";
        return cluster::fetch_state(draft)
            .await
            .context(advice)
            .map(|()| true);
    }
    if node.folder.exists() {
        fs::remove_dir_all(&node.folder)?;
    }
    match draft.directory.url {
        None => Slapd::new(draft).load(&unpacked.join(DIRECTORY))?,
        Some(_) => files::write(
            &draft.state_dir.join(DIRECTORY),
            fs::read(unpacked.join(DIRECTORY))?,
            files::OWNER_ONLY,
        )?,
    }
    Ok(false)
}

/// Copies the file `name`, or those below it, to `target`. Existing files stay as they are. Returns
/// the files and folders that it made.
fn copy_below(
    manifest: &Manifest,
    unpacked: &Path,
    name: &str,
    target: &Path,
) -> Result<Vec<PathBuf>> {
    let mut made = Vec::new();
    for file in manifest.files.keys() {
        let Ok(rest) = Path::new(file).strip_prefix(name) else {
            continue;
        };
        let path: PathBuf = target.join(rest).components().collect();
        made.extend(
            path.ancestors()
                .take_while(|it| !it.exists())
                .map(Path::to_owned),
        );
        if !path.exists() {
            files::create_private_dir(path.parent().unwrap_or(target))?;
            files::write_if_absent(&path, fs::read(unpacked.join(file))?, files::OWNER_ONLY)?;
        }
    }
    Ok(made)
}
