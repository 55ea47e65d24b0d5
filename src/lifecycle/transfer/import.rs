//! The two passes of an import: one that checks the file's syntax, and one that applies its
//! records.

use std::{
    collections::{HashMap, HashSet},
    fs::File,
    io::{self, BufReader, Read, Seek},
};

use anyhow::{Context, Result, ensure};
use openssl::hash::{Hasher, MessageDigest};

use super::{
    additions::{self, BATCH},
    cause::Cause,
    convert::{Found, convert},
    kept::Kept,
    policies::Policies,
    report::{ByAccount, Observer, Report, Totals},
    state::{Doubt, Import, Options},
    values::{canonical, canonical_name},
};
use crate::{
    accounts::reservation::Reservation,
    base::clock::Time,
    directory::{
        Mail,
        ldif::{self, Change, Reader, Record},
    },
    lifecycle::Lifecycle,
    services::audit::{self, Actor},
};

/// Imports an LDIF file. A malformed one changes nothing, and an interrupted import can be run
/// again.
pub async fn import(
    lifecycle: &Lifecycle,
    input: impl Read,
    options: &Options,
    observer: &mut dyn Observer,
    clock: fn() -> Time,
) -> Result<Totals> {
    let mut import = Import {
        lifecycle,
        clock,
        report: Report::new(options.dry_run, observer),
        options,
        policies: Policies::ignoring(&options.ignored_markers),
        kept: Kept::new(&lifecycle.core.config),
        file_digest: Vec::new(),
        batch: Vec::new(),
        has_hashed_mail: false,
        unsearchable_names: HashSet::new(),
        occurrences: HashMap::new(),
        seen: ByAccount::new(),
        doubts: Vec::new(),
        source_values: HashMap::new(),
    };
    let checked = ldif::spool(input).and_then(|file| import.check(file));
    let file = checked.context("nothing was imported")?;
    import
        .run(file)
        .await
        .context("the import stopped part of the way, and can be run again")?;
    Ok(import.report.finish())
}

impl Import<'_> {
    /// Makes the first pass, which parses the whole file, and returns it rewound.
    fn check(&mut self, mut file: File) -> Result<File> {
        let (size, mut is_empty) = (file.metadata()?.len(), true);
        let mut reader = Reader::new(BufReader::new(&file));
        while let Some(record) = reader.record()? {
            is_empty = false;
            ensure!(
                !self.options.disable_missing || matches!(record.change, Change::Add(_)),
                "line {}: --disable-missing needs a whole export, and this is a change record",
                record.line
            );
            self.has_hashed_mail |= has_hashed_mail(&record.change);
            if let Change::Add(entry) = record.change {
                self.policies
                    .collect(&record.dn, &canonical(entry.attributes))?;
            }
            self.report.observer.progress(reader.position(), 2 * size);
        }
        self.policies.resolve_roles();
        // An export of no accounts still has its version line.
        ensure!(!is_empty || size > 0, "the file is empty");
        file.rewind()?;
        let mut hasher = Hasher::new(MessageDigest::sha256())?;
        io::copy(&mut file, &mut hasher)?;
        self.file_digest = hasher.finish()?.to_vec();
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
        self.settle_doubts().await?;
        if self.options.disable_missing {
            ensure!(
                !self.seen.is_empty(),
                "the file has no entry for any account, so --disable-missing disables nobody"
            );
            self.disable_missing().await?;
        }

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
            Change::Add(entry) => {
                let (dn, unread) = (&dn, &by_url);
                self.add(Found {
                    line,
                    dn,
                    entry,
                    unread,
                })
                .await?;
            }
            Change::Modify(changes) => self.modify(line, &dn, &changes, &by_url).await?,
            Change::Rename(new) => self.rename(line, &dn, &new).await?,
            Change::Delete => self.delete(line, &dn).await?,
        }
        Ok(())
    }

    async fn add(&mut self, found: Found<'_>) -> Result<()> {
        if let Some(reservation) = found
            .entry
            .to_record::<Reservation>()
            .filter(Reservation::is_permanent)
        {
            if !self.is_dry_run() {
                reservation.store_permanent(&self.lifecycle.core).await?;
            }
            self.report.totals.retired_names += 1;
            return Ok(());
        }
        let (core, line, now) = (&self.lifecycle.core, found.line, (self.clock)());
        let candidate = match convert(
            core,
            &self.kept,
            &self.policies,
            found,
            &mut self.report,
            now,
        ) {
            Ok(candidate) => candidate,
            Err(reason) => {
                self.report.skip(line, reason);
                return Ok(());
            }
        };
        match &candidate.restrictions.lock {
            Some(lock)
                if matches!(
                    lock.cause,
                    Cause::Deleted | Cause::Unconfirmed | Cause::Conflict
                ) =>
            {
                let reason = lock.describe(&candidate.account.username);
                self.report.skip_as_told(line, reason);
                self.doubts.push(Doubt::about(candidate, true));
            }
            _ => self.batch.push(candidate),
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
    let has_hash = |name: &str, values: &[Vec<u8>]| {
        canonical_name(name) == "mail" && values.iter().any(is_hash)
    };
    match change {
        Change::Add(entry) => {
            (entry.attributes.iter()).any(|(name, values)| has_hash(name, values))
        }
        Change::Modify(all) => all.iter().any(|one| has_hash(&one.attribute, &one.values)),
        Change::Delete | Change::Rename(_) => false,
    }
}
