//! Reading CSV, from a spreadsheet or from ROR.
//!
//! Each separator is tried on each of the first rows, and the combination that recognises most
//! headings is the header. That also skips titles and Excel's `sep=` line.

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use csv::{Reader, ReaderBuilder, StringRecord};

use super::Row;
use crate::affiliations::{Details, Status, organisation::ror_id, words};

pub const HEAD_BYTES: u64 = 64 * 1024;
const HEAD_ROWS: usize = 30;
/// A sentinel row that is appended to the input. An unclosed quote swallows the rest of the file,
/// so it shows as this text inside a cell.
const END: &str = "\u{1}end";

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Name,
    RorName,
    Aliases,
    RorAliases,
    Street,
    Postcode,
    City,
    Country,
    Id,
    RorId,
    Status,
    Relationships,
}

fn column(heading: &str) -> Option<Column> {
    Some(
        match words::of(heading)
            .concat()
            .replace("organiz", "organis")
            .as_str()
        {
            "name" | "organisation" | "organisationname" | "institution" | "institutionname"
            | "institute" | "affiliation" | "affiliationname" => Column::Name,
            "alias" | "aliases" | "acronym" | "acronyms" | "abbreviation" | "shortname"
            | "othernames" => Column::Aliases,
            "street" | "address" | "streetaddress" | "postaladdress" | "address1" | "address2" => {
                Column::Street
            }
            "postcode" | "postalcode" | "zip" | "zipcode" => Column::Postcode,
            "city" | "town" | "locationsgeonamesdetailsname" | "addresses0geonamescityname" => {
                Column::City
            }
            "country"
            | "countrycode"
            | "countryname"
            | "locationsgeonamesdetailscountrycode"
            | "countrycountrycode" => Column::Country,
            "id" => Column::Id,
            "ror" | "rorid" => Column::RorId,
            "namestypesrordisplay" => Column::RorName,
            "namestypesacronym" | "namestypesalias" | "namestypeslabel" | "labels" => {
                Column::RorAliases
            }
            "status" => Column::Status,
            "relationships" => Column::Relationships,
            _ => return None,
        },
    )
}

struct Header {
    separator: u8,
    row: usize,
    columns: Vec<Option<Column>>,
}

fn reader<R: Read>(text: R, separator: u8) -> Reader<R> {
    ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text)
}

impl Header {
    fn find(head: &[u8]) -> Result<Self> {
        let mut candidates = Vec::new();
        for separator in *b",;\t|" {
            let records = reader(head, separator).into_records().take(HEAD_ROWS);
            for (row, record) in records.map_while(Result::ok).enumerate() {
                let columns = record.iter().map(column).collect();
                candidates.push(Self {
                    separator,
                    row,
                    columns,
                });
            }
        }
        candidates.retain(|header| header.count(Column::Name) + header.count(Column::RorName) > 0);
        let understood = |header: &Self| {
            (
                header.columns.iter().flatten().count(),
                header.columns.len(),
            )
        };
        let best = candidates.into_iter().rev().max_by_key(understood).context(
            "no header row was found; one column must be headed Name, Organisation or Institution",
        )?;
        ensure!(
            best.count(Column::Name) <= 1,
            "several columns are headed as the organisation's name; rename all but one"
        );
        Ok(best)
    }

    fn count(&self, wanted: Column) -> usize {
        self.columns
            .iter()
            .filter(|column| **column == Some(wanted))
            .count()
    }

    fn row(&self, record: &StringRecord) -> Result<Row> {
        let is_from_ror = self.count(Column::RorName) > 0;
        let (width, mut extra) = (self.columns.len(), record.iter().skip(self.columns.len()));
        ensure!(
            extra.all(|cell| cell.trim().is_empty()) && (record.len() >= width || !is_from_ror),
            "the row has {} cells and the header {width}; a cell that holds {:?} needs quotes",
            record.len(),
            char::from(self.separator)
        );
        let cells = |wanted| {
            let cells = record.iter().map(str::trim).zip(&self.columns);
            cells
                .filter(move |(cell, column)| **column == Some(wanted) && !cell.is_empty())
                .map(|(cell, _)| cell)
        };
        let cell = |wanted| cells(wanted).next().unwrap_or_default();
        // ROR lists every location, and the first is the main one.
        let place = |wanted| match cell(wanted).split_once(';') {
            Some((first, _)) if is_from_ror => first.to_owned(),
            _ => cell(wanted).to_owned(),
        };
        let aliases = cells(Column::Aliases).flat_map(|cell| cell.split([';', '|']));
        let ror_aliases =
            cells(Column::RorAliases).flat_map(|cell| cell.split(';').map(without_language));
        let street = cells(Column::Street).flat_map(str::lines);
        let mut details = Details {
            name: cell(if is_from_ror {
                Column::RorName
            } else {
                Column::Name
            })
            .into(),
            aliases: aliases.chain(ror_aliases).collect::<Vec<_>>().join("\n"),
            street: street.collect::<Vec<_>>().join(", "),
            postcode: cell(Column::Postcode).into(),
            city: place(Column::City),
            country: place(Column::Country),
            status: match cell(Column::Status).to_lowercase().as_str() {
                "inactive" => Status::Inactive,
                "withdrawn" => Status::Withdrawn,
                _ => Status::Active,
            },
        };
        if is_from_ror {
            details.name = without_language(&details.name).into();
            return Row::of_ror(
                &details,
                cell(Column::Id),
                &successors(cell(Column::Relationships)),
            );
        }
        let is_sum =
            ["total", "totals", "grand total", "sum"].contains(&words::key(&details.name).as_str());
        ensure!(
            !is_sum || !details.country.is_empty(),
            "this looks like a row of totals; delete it, or give the organisation's country"
        );
        // A spreadsheet's `id` is mostly its own numbering.
        let link = cells(Column::Id).find(|id| id.contains("ror.org/") && ror_id(id).is_some());
        Row::new(&details, cells(Column::RorId).next().or(link))
    }
}

/// Strips the language that ROR puts before a name, as in `de: Name` and `no_lang_code: Name`.
fn without_language(name: &str) -> &str {
    match name.trim().split_once(": ") {
        Some(("no_lang_code", name)) => name,
        Some((code, name))
            if code.len() == 2 && code.bytes().all(|byte| byte.is_ascii_lowercase()) =>
        {
            name
        }
        _ => name,
    }
}

/// Returns the successors' IDs from ROR's list, which reads `parent: ID; successor: ID, ID`.
fn successors(relationships: &str) -> Vec<&str> {
    let lists = relationships
        .split(';')
        .filter_map(|part| part.trim().strip_prefix("successor:"));
    lists.flat_map(|ids| ids.split(',')).collect()
}

/// Returns whether the start of a file has a row of headings that we know.
pub fn has_header(head: &[u8]) -> bool {
    Header::find(head).is_ok()
}

pub fn read(mut text: impl Read) -> Result<Vec<Row>> {
    let mut head = Vec::new();
    text.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    let header = Header::find(&head)?;
    let end = format!("\n{END}\n");
    let mut reader = reader(
        head.as_slice().chain(text).chain(end.as_bytes()),
        header.separator,
    );
    let (mut rows, mut record) = (Vec::new(), StringRecord::new());
    for number in 0.. {
        if !reader.read_record(&mut record)? || record.as_slice() == END {
            break;
        }
        let breaks = record.as_slice().matches('\n').count() as u64;
        let line = reader.position().line().saturating_sub(breaks);
        if record.as_slice().contains(END) {
            bail!("line {line}: a quote is never closed");
        }
        let is_header = record.iter().map(column).eq(header.columns.iter().copied());
        if number > header.row && !is_header && !record.as_slice().trim().is_empty() {
            rows.push(
                header
                    .row(&record)
                    .with_context(|| format!("line {}", line.saturating_sub(1)))?,
            );
        }
    }
    Ok(rows)
}
