//! The two passes of an import: one that checks the file's syntax, and one that applies its
//! records.

use std::{
    collections::{HashMap, HashSet},
    fs::File,
    io::{BufReader, Read, Seek},
};

use anyhow::{Context, Result, ensure};

use super::{
    additions::{self, BATCH},
    convert::convert,
    report::{Observer, Report, Totals},
    state::Import,
};
use crate::{
    accounts::reservation::Reservation,
    base::clock::Time,
    directory::{
        Mail,
        ldif::{self, Change, Dn, Entry, Reader, Record},
    },
    lifecycle::Lifecycle,
    services::audit::{self, Actor},
};

/// Imports an LDIF file. A malformed one changes nothing, and an interrupted import can be run
/// again.
pub async fn import(
    lifecycle: &Lifecycle,
    input: impl Read,
    dry_run: bool,
    observer: &mut dyn Observer,
    clock: fn() -> Time,
) -> Result<Totals> {
    let mut import = Import {
        lifecycle,
        clock,
        report: Report {
            totals: Totals {
                dry_run,
                ..Totals::default()
            },
            observer,
        },
        batch: Vec::new(),
        has_hashed_mail: false,
        unsearchable_names: HashSet::new(),
        occurrences: HashMap::new(),
    };
    let checked = ldif::spool(input).and_then(|file| import.check(file));
    let file = checked.context("nothing was imported")?;
    import
        .run(file)
        .await
        .context("the import stopped part of the way, and can be run again")?;
    Ok(import.report.totals)
}

impl Import<'_> {
    /// Makes the first pass, which parses the whole file, and returns it rewound.
    fn check(&mut self, mut file: File) -> Result<File> {
        let (size, mut is_empty) = (file.metadata()?.len(), true);
        let mut reader = Reader::new(BufReader::new(&file));
        while let Some(record) = reader.record()? {
            is_empty = false;
            self.has_hashed_mail |= has_hashed_mail(&record.change);
            self.report.observer.progress(reader.position(), 2 * size);
        }
        // An export of no accounts still has its version line.
        ensure!(!is_empty || size > 0, "the file is empty");
        file.rewind()?;
        Ok(file)
    }

    /// Makes the second pass, which applies each record.
    async fn run(&mut self, file: File) -> Result<()> {
        let size = file.metadata()?.len();
        if self.has_hashed_mail {
            self.unsearchable_names = additions::address_hashes(&self.lifecycle.core).await?;
        }
        let mut reader = Reader::new(BufReader::new(file));
        while let Some(record) = reader.record()? {
            self.apply_record(record).await?;
            self.report
                .observer
                .progress(size + reader.position(), 2 * size);
        }
        self.store_batch().await?;

        let Totals {
            added,
            changed,
            deleted,
            ..
        } = self.report.totals;
        if !self.is_dry_run() && added + changed + deleted > 0 {
            let action =
                format!("imported LDIF: {added} added, {changed} changed, {deleted} deleted");
            audit::record(
                &self.lifecycle.core,
                &Actor::command_line(),
                &action,
                None,
                (self.clock)(),
            )
            .await?;
        }
        Ok(())
    }

    async fn apply_record(
        &mut self,
        Record {
            line,
            dn,
            change,
            by_url,
        }: Record,
    ) -> Result<()> {
        if self.batch.len() >= BATCH || !matches!(change, Change::Add(_)) {
            self.store_batch().await?;
        }
        let unread = |name| format!("{name} is given by a URL, which is not followed");
        self.report.warn(line, by_url.iter().map(unread).collect());
        match change {
            Change::Add(entry) => self.add(line, &dn, entry).await?,
            Change::Modify(modifications) => self.modify(line, &dn, modifications).await?,
            Change::Rename(new) => self.rename(line, &dn, &new).await?,
            Change::Delete => self.delete(line, &dn).await?,
        }
        Ok(())
    }

    async fn add(&mut self, line: u64, dn: &Dn, entry: Entry) -> Result<()> {
        if let Some(reservation) = entry
            .to_record::<Reservation>()
            .filter(Reservation::is_permanent)
        {
            if !self.is_dry_run() {
                reservation.store_permanent(&self.lifecycle.core).await?;
            }
            self.report.totals.retired_names += 1;
            return Ok(());
        }
        match convert(&self.lifecycle.core, line, dn, entry, &mut self.report) {
            Ok(candidate) => self.batch.push(candidate),
            Err(reason) => self.report.skip(line, reason),
        }
        Ok(())
    }
}

fn has_hashed_mail(change: &Change) -> bool {
    let is_hash = |value: &Vec<u8>| {
        matches!(
            Mail::from_stored(String::from_utf8_lossy(value).trim()),
            Mail::Hashed(_)
        )
    };
    match change {
        Change::Add(entry) => entry.values("mail").iter().any(is_hash),
        Change::Modify(all) => all
            .iter()
            .any(|one| one.attribute == "mail" && one.values.iter().any(is_hash)),
        Change::Delete | Change::Rename(_) => false,
    }
}
