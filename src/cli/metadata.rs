//! `metadata …`

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

use super::Shared;
use crate::{
    base::clock::{self, Time},
    parties::manage::{self, Pin, Skipped},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Say which service providers of a metadata file are usable. Needs no settings file
    Check {
        /// One entity, or an aggregate
        file: PathBuf,
        /// The certificate that must have signed it
        #[arg(long, value_name = "PEM")]
        cert: Option<PathBuf>,
        /// Judge it as at this time, such as 2030-01-31T12:00:00Z
        #[arg(long, value_name = "TIME", value_parser = time)]
        at: Option<Time>,
    },
}

fn time(text: &str) -> Result<Time, &'static str> {
    let parsed = chrono::DateTime::parse_from_rfc3339(text.trim());
    parsed
        .map(|time| time.to_utc())
        .map_err(|_| "give an RFC 3339 time, such as 2030-01-31T12:00:00Z")
}

pub async fn run(shared: &Shared, Command::Check { file, cert, at }: Command) -> Result<()> {
    let check = manage::check(
        open(&file)?,
        pin(cert)?.as_ref(),
        at.unwrap_or_else(clock::now),
    )?;
    let warnings = check
        .warnings
        .iter()
        .map(|it| format!("warning {}: {}", it.entity_id, it.warning));
    let total = format!("{} usable, {} skipped", check.usable, check.skipped.len());
    let lines = warnings
        .chain(check.skipped.iter().map(skipped))
        .chain([total]);
    shared.output().print(&check, lines)
}

pub(super) fn open(file: &Path) -> Result<File> {
    File::open(file).with_context(|| format!("cannot read {}", file.display()))
}

pub(super) fn pin(file: Option<PathBuf>) -> Result<Option<Pin>> {
    let read = |file: &Path| anyhow::Ok(Pin::read(&fs::read(file)?)?);
    file.map(|file| read(&file).with_context(|| format!("cannot read {}", file.display())))
        .transpose()
}

pub(super) fn skipped(entity: &Skipped) -> String {
    format!("skipped {}: {}", entity.entity_id, entity.reason)
}
