//! `directory …`

use std::{
    fs::File,
    io::{self, BufWriter, IsTerminal, Read, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use clap::builder::PossibleValuesParser;
use serde::Serialize;

use super::Shared;
use crate::{
    base::{clock, text},
    directory::slapd::Slapd,
    lifecycle::transfer::{self, Marker, Note, Observer, Options, Totals},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Load accounts and changes from LDIF. It is safe to run again.
    Import {
        /// An LDIF file, or - for standard input
        file: PathBuf,
        /// Report what would happen, and change nothing
        #[arg(long)]
        dry_run: bool,
        /// The file is a whole export: disable the imported accounts that it lacks
        #[arg(long)]
        disable_missing: bool,
        /// Ignore an attribute that the old directory never enforced, such as shadowMax. Can be repeated
        #[arg(
            long,
            value_name = "NAME",
            ignore_case = true,
            hide_possible_values = true
        )]
        #[arg(value_parser = PossibleValuesParser::new(Marker::names()))]
        ignore_marker: Vec<String>,
        /// Give existing accounts the file's letter case of their EAAHash, which changes their NameID at legacy facilities
        #[arg(long)]
        restore_eaahash_case: bool,
    },
    /// Write all accounts, with their password hashes, to standard output as LDIF
    Export,
    /// Run our own slapd in the foreground, setting it up first if need be
    Run,
    /// Succeed if the settings use our own slapd, and fail if they name an existing server
    IsOwn,
}

pub async fn run(shared: &Shared, command: Command) -> Result<()> {
    match command {
        Command::Import {
            file,
            dry_run,
            disable_missing,
            ignore_marker,
            restore_eaahash_case,
        } => {
            let options = Options {
                dry_run,
                disable_missing,
                ignored_markers: ignore_marker,
                restore_eaahash_case,
            };
            import(shared, &file, &options).await
        }
        Command::Export => {
            let app = shared.app().await?;
            transfer::export(&app.core, &mut BufWriter::new(io::stdout().lock())).await
        }
        Command::Run => match own_slapd(shared)?.exec().await? {},
        Command::IsOwn => own_slapd(shared).map(drop),
    }
}

fn own_slapd(shared: &Shared) -> Result<Slapd> {
    let config = shared.config()?;
    ensure!(
        config.directory.url.is_none(),
        "the settings name an existing server in directory.url"
    );
    Ok(Slapd::new(&config))
}

#[derive(Serialize)]
struct Imported {
    #[serde(flatten)]
    totals: Totals,
    notes: Vec<Note>,
}

async fn import(shared: &Shared, path: &Path, options: &Options) -> Result<()> {
    let input: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).with_context(|| format!("cannot read {}", path.display()))?)
    };
    let app = shared.app().await?;
    let mut reporter = ProgressReporter {
        collected: shared.json.then(Vec::new),
        is_terminal: io::stderr().is_terminal(),
        percent: None,
    };
    let outcome = transfer::import(&app.lifecycle, input, options, &mut reporter, clock::now).await;
    reporter.clear_bar();
    let totals = outcome.with_context(|| path.display().to_string())?;
    let (lines, mut notes) = (summary(&totals), reporter.collected.unwrap_or_default());
    notes.sort_by_key(|note| note.line);
    shared.output().print(&Imported { totals, notes }, lines)
}

fn summary(totals: &Totals) -> Vec<String> {
    let Totals {
        added,
        changed,
        deleted,
        unchanged,
        skipped,
        ..
    } = totals;
    let mut lines = Vec::new();
    for (title, attributes) in [
        ("Markers honoured", &totals.honoured_attributes),
        ("Attributes kept for release", &totals.kept_attributes),
        ("Attributes left out", &totals.dropped_attributes),
    ] {
        if !attributes.is_empty() {
            let names: Vec<_> = attributes.keys().map(String::as_str).collect();
            lines.push(format!("{title}: {}", names.join(", ")));
        }
    }
    if !totals.cannot_sign_in.is_empty() {
        let causes = &totals.cannot_sign_in;
        lines.push(format!("Cannot sign in: {}", causes.values().sum::<u64>()));
        lines.extend(
            causes
                .iter()
                .map(|(cause, count)| format!("  {count} {}", cause.words())),
        );
    }
    if totals.retired_names > 0 {
        lines.push(format!(
            "Names of deleted accounts: {}",
            totals.retired_names
        ));
    }
    lines.push(format!("{added} added, {changed} changed, {deleted} deleted, {unchanged} unchanged, {skipped} skipped"));
    if totals.dry_run {
        lines.push("This was a dry run: nothing was written.".into());
    }
    lines
}

/// Shows an import's progress, and its notes as they come unless they are collected for JSON. A
/// closed pipe does not stop the import.
struct ProgressReporter {
    collected: Option<Vec<Note>>,
    is_terminal: bool,
    /// The percentage that the bar shows now.
    percent: Option<u64>,
}

impl ProgressReporter {
    fn clear_bar(&mut self) {
        if self.percent.take().is_some() {
            let _ = write!(io::stderr(), "\r\x1b[K");
        }
    }
}

impl Observer for ProgressReporter {
    fn note(&mut self, note: Note) {
        if let Some(notes) = &mut self.collected {
            return notes.push(note);
        }
        self.clear_bar();
        let kind = match (note.skipped, note.honoured) {
            (true, _) => "skipped",
            (false, true) => "honoured",
            (false, false) => "note",
        };
        let place = match note.line {
            0 => String::new(),
            line => format!("line {line}: "),
        };
        let reason = text::printable(&note.reason);
        let _ = writeln!(io::stdout(), "{place}{kind}: {reason}");
    }

    fn progress(&mut self, done: u64, total: u64) {
        // The input is read twice, and each pass fills the bar once.
        let half = (total / 2).max(1);
        let (step, done) = if done > half {
            ("importing", done - half)
        } else {
            ("checking ", done)
        };
        let percent = done * 100 / half;
        if self.is_terminal && self.percent.replace(percent) != Some(percent) {
            let bar = "#".repeat(percent as usize * 2 / 5);
            let _ = write!(io::stderr(), "\r{step} [{bar:40}] {percent:3}%");
        }
    }
}
