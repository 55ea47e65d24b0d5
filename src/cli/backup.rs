//! `backup` and `restore`.

use std::{num::NonZero, path::PathBuf};

use anyhow::{Result, ensure};
use serde_json::json;

use super::Shared;
use crate::{
    base::clock,
    ops::backup::{self, Restored},
};

#[derive(clap::Args)]
pub struct Backup {
    /// A new file, or a folder in which to make one that is named for the time
    #[arg(value_name = "FILE_OR_FOLDER", default_value = ".")]
    target: PathBuf,
    /// Afterwards, delete all but the latest N backups in the folder
    #[arg(long, value_name = "N")]
    keep: Option<NonZero<usize>>,
}

#[derive(clap::Args)]
pub struct Restore {
    /// The backup
    file: PathBuf,
    /// Restore a node of a cluster as a server by itself, when all the others are lost too
    #[arg(long)]
    alone: bool,
    /// Set aside the keys and the directory that this node holds
    #[arg(long)]
    replace: bool,
}

pub async fn backup(shared: &Shared, Backup { target, keep }: Backup) -> Result<()> {
    ensure!(
        keep.is_none() || target.is_dir(),
        "--keep needs a folder, and {} is none",
        target.display()
    );
    let file = backup::make(&shared.config()?, &target, clock::now()).await?;
    let deleted = keep.map_or(Ok(Vec::new()), |keep| backup::prune(&target, keep.get()))?;
    let lines = deleted
        .iter()
        .map(|old| format!("deleted {}", old.display()));
    shared.output().print(
        &json!({ "file": file, "deleted": deleted }),
        [format!("wrote {}", file.display())]
            .into_iter()
            .chain(lines),
    )
}

pub async fn restore(
    shared: &Shared,
    Restore {
        file,
        alone,
        replace,
    }: Restore,
) -> Result<()> {
    let restored = backup::restore(&file, &shared.config, alone, replace, clock::now()).await?;
    shared.output().print(&restored, describe(&restored))
}

fn describe(restored: &Restored) -> Vec<String> {
    let mut lines = vec![format!(
        "restored the backup of {}",
        clock::rfc3339(restored.backup_created)
    )];
    if restored.rejoined {
        lines.push("the directory and the keys are those that the other nodes have now".into());
    }
    lines.extend(
        restored
            .earlier_state
            .iter()
            .map(|folder| format!("the earlier state is in {}", folder.display())),
    );
    lines.extend(
        restored
            .ldif_to_load
            .iter()
            .map(|ldif| format!("load {} into the directory with ldapadd", ldif.display())),
    );
    lines.push(format!(
        "start the service with the settings in {}",
        restored.config.display()
    ));
    lines
}
