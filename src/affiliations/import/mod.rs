//! Importing ROR's dump or a spreadsheet.
//!
//! The file is read to its end before anything is written, so a malformed one changes nothing. Then
//! `plan` decides which entry each row is, and the store writes them bucket by bucket.

mod decode;
mod format;
mod plan;
mod ror;
mod table;
#[cfg(test)]
mod tests;

use std::io::{BufReader, Read};

use anyhow::{Result, anyhow, ensure};
use encoding_rs::Encoding;

use self::{decode::Utf8, format::Format, plan::Plan, table::HEAD_BYTES};
use super::{
    Details, Organisation, Status,
    organisation::ror_id,
    store::{self, Counts},
};
use crate::{
    base::clock::Time,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

/// An organisation in a file.
#[derive(Debug, PartialEq)]
pub struct Row {
    organisation: Organisation,
    /// Whether the row comes from ROR itself, so that its name and status replace the stored ones.
    is_from_ror: bool,
}

impl Row {
    fn new(details: &Details, id: Option<&str>) -> Result<Self> {
        let mut organisation = details.check()?;
        if let Some(id) = id {
            organisation.id = ror_id(id).ok_or_else(|| anyhow!("{id:?} is no ROR ID"))?;
        }
        Ok(Self {
            organisation,
            is_from_ror: false,
        })
    }

    /// Makes a row from a ROR record.
    ///
    /// An inactive organisation was real, and keeps its ID. A withdrawn one was a mistake, so its
    /// successor replaces it, if there is just one.
    fn of_ror(details: &Details, id: &str, successors: &[&str]) -> Result<Self> {
        let mut organisation = Self::new(details, Some(id))?.organisation;
        if let (Status::Withdrawn, [successor]) = (details.status, successors) {
            organisation.replaced_by = ror_id(successor);
        }
        Ok(Self {
            organisation,
            is_from_ror: true,
        })
    }
}

/// The organisations in a file.
#[derive(Debug)]
pub struct Contents {
    pub rows: Vec<Row>,
    /// What the operator should check, if the encoding was guessed. Only a person can see that a
    /// letter is wrong.
    pub notice: Option<String>,
}

/// Reads JSON or CSV, whichever the content is. `encoding` is for files that do not mark their own.
pub fn read(file: impl Read, encoding: Option<&'static Encoding>) -> Result<Contents> {
    let mut text = Utf8::new(file, encoding)?;
    let mut head = Vec::new();
    text.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    let format = format::of(&mut head)?;
    let whole = BufReader::new(head.as_slice().chain(&mut text));
    let rows = match format {
        Format::Empty => Vec::new(),
        Format::Json => ror::read(whole)?,
        Format::Table => table::read(whole)?,
    };
    ensure!(!rows.is_empty(), "the file holds no organisation");
    ensure!(
        !(text.is_guessed() && format == Format::Json),
        "this JSON is not valid UTF-8; download it again, or name its code page with --encoding"
    );
    let notice = text.is_guessed().then(|| {
        let mut names = rows.iter().map(|row| &row.organisation.name);
        let sample = names.find(|name| !name.is_ascii());
        let sample = sample.map(|name| format!(", as in “{name}”")).unwrap_or_default();
        format!(
            "The file is not Unicode, and was read as windows-1252{sample}. If a letter is wrong, import again with --encoding, and merge the wrong entry into the right one."
        )
    });
    Ok(Contents { rows, notice })
}

/// Merges the rows into the stored organisations, and records that in the audit trail.
pub async fn write(core: &Core, actor: &Actor, rows: Vec<Row>, now: Time) -> Result<Counts> {
    let mut plan = Plan::default();
    store::each(core, |known| plan.note(&known)).await?;
    rows.into_iter().for_each(|row| plan.add(row));
    let counts = store::change(core, plan.ids(), |entry| plan.apply(entry)).await?;
    let subject = format!("{} added, {} updated", counts.added, counts.updated);
    audit::record(core, actor, "imported organisations", Some(&subject), now).await?;
    Ok(counts)
}
