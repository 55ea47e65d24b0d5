//! The list as CSV: ours, and whatever a facility's spreadsheet saves.
//!
//! The header and the separator are guessed: the pair of an early row and a separator wins with
//! which most headings are understood. That also passes over titles and Excel's `sep=` line.

use csv::{ReaderBuilder, StringRecord};

use super::{Details, DetailsForm, Facilities};
use crate::{
    affiliations::words,
    base::{failure::Failure, text::spreadsheet},
    portal::input,
};

const MAX_ROWS: usize = 1000;
const HEADER_SEARCH_ROWS: usize = 30;
/// A sentinel row that we append to detect an unclosed quote, which swallows the rest of the file
/// and so this row too.
const END: &str = "\u{1}end";

pub fn write<'a>(
    all: impl Iterator<Item = &'a Details>,
    known: &Facilities,
) -> anyhow::Result<Vec<u8>> {
    let row = |details| {
        let DetailsForm {
            name,
            affiliation,
            mail,
            phone,
            expertise,
            ..
        } = DetailsForm::of(details);
        [
            name,
            affiliation,
            mail,
            phone,
            expertise,
            known.labels(&details.facilities).join("; "),
        ]
    };
    spreadsheet::csv(
        [
            "name",
            "affiliation",
            "mail",
            "phone",
            "expertise",
            "facilities",
        ],
        all.map(row),
    )
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Name,
    GivenName,
    Surname,
    Affiliation,
    Mail,
    Phone,
    Expertise,
    Facilities,
}

fn column(heading: &str) -> Option<Column> {
    Some(match words::of(heading).concat().as_str() {
        "name" | "fullname" | "referee" | "refereename" => Column::Name,
        "firstname" | "givenname" | "forename" => Column::GivenName,
        "lastname" | "surname" | "familyname" => Column::Surname,
        "affiliation" | "organisation" | "organization" | "institution" | "institute" => {
            Column::Affiliation
        }
        "mail" | "email" | "mailaddress" | "emailaddress" => Column::Mail,
        "phone" | "phonenumber" | "telephone" | "telephonenumber" | "tel" => Column::Phone,
        "expertise" | "fieldsofexpertise" | "fieldofexpertise" | "fields" | "keywords" => {
            Column::Expertise
        }
        "facilities" | "facility" | "facilitiesserved" => Column::Facilities,
        _ => return None,
    })
}

fn records(text: &str, separator: u8) -> impl Iterator<Item = StringRecord> {
    let mut builder = ReaderBuilder::new();
    builder
        .delimiter(separator)
        .has_headers(false)
        .flexible(true);
    // Text in memory, with rows of any width, leaves the parser nothing to fail on.
    builder
        .from_reader(text.as_bytes())
        .into_records()
        .map_while(Result::ok)
}

struct Header {
    separator: u8,
    row: usize,
    columns: Vec<Option<Column>>,
}

impl Header {
    fn find(text: &str) -> Result<Self, String> {
        let candidates = b",;\t|".iter().flat_map(|&separator| {
            let rows = records(text, separator)
                .take(HEADER_SEARCH_ROWS)
                .enumerate();
            rows.map(move |(row, record)| Self {
                separator,
                row,
                columns: record.iter().map(column).collect(),
            })
        });
        let usable = candidates.filter(|it| {
            it.count(Column::Mail) > 0 && it.count(Column::Name) + it.count(Column::Surname) > 0
        });
        let best = usable.min_by_key(|it| std::cmp::Reverse(it.columns.iter().flatten().count()));
        let best =
            best.ok_or("No header row was found: one column must be headed Name, and one Mail.")?;
        if best.count(Column::Mail) > 1 || best.count(Column::Name) > 1 {
            return Err(
                "Several columns are headed Name or Mail; rename all but one of each.".into(),
            );
        }
        Ok(best)
    }

    fn count(&self, wanted: Column) -> usize {
        self.columns
            .iter()
            .filter(|it| **it == Some(wanted))
            .count()
    }

    fn details(
        &self,
        record: &StringRecord,
        known: &Facilities,
        with_facilities: bool,
    ) -> Result<Details, String> {
        let width = self.columns.len();
        if record
            .iter()
            .skip(width)
            .any(|cell| !cell.trim().is_empty())
        {
            let separator = char::from(self.separator);
            return Err(format!(
                "The row has {} cells and the header {width}; a cell that holds {separator:?} needs quotes.",
                record.len()
            ));
        }
        let cell = |wanted| {
            let cells = record
                .iter()
                .zip(&self.columns)
                .filter(|(it, column)| **column == Some(wanted) && !it.trim().is_empty());
            cells
                .map(|(it, _)| spreadsheet::restored(it.trim()))
                .collect::<Vec<_>>()
                .join("; ")
        };
        // Beside a first name, "Name" is the surname; beside both parts, it is the whole.
        let name = match [Column::GivenName, Column::Surname, Column::Name].map(cell) {
            [given, surname, name] if name.is_empty() => format!("{given} {surname}"),
            [given, surname, name] if given.is_empty() && !name.contains(&surname) => {
                format!("{name} {surname}")
            }
            [given, _, name] if !name.contains(&given) => format!("{given} {name}"),
            [.., name] => name,
        };
        let facilities = cell(Column::Facilities);
        let facilities = facilities
            .split([';', '\n'])
            .map(str::trim)
            .filter(|it| with_facilities && !it.is_empty());
        let typed = DetailsForm {
            name,
            affiliation: cell(Column::Affiliation),
            mail: cell(Column::Mail),
            phone: cell(Column::Phone),
            expertise: cell(Column::Expertise),
            facilities: facilities.map(str::to_owned).collect(),
            ..DetailsForm::default()
        };
        typed.checked(known).map_err(|failure| match failure {
            Failure::Fields(errors) => errors.by_name(),
            other => other.to_string(),
        })
    }
}

/// Parses a file into one referee for each address. Further rows with that address add to the first
/// what it lacks.
pub(super) fn read(
    text: &str,
    known: &Facilities,
    with_facilities: bool,
) -> Result<Vec<Details>, String> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if text.trim().is_empty() {
        return Err("No file was chosen, or it is empty.".into());
    }
    let text = format!("{}\n{END}\n", text.trim_end_matches('\u{1a}'));
    let header = Header::find(&text)?;
    let mut rows: Vec<Details> = Vec::new();
    for record in records(&text, header.separator).skip(header.row + 1) {
        let at_line = |problem: String| format!("Line {}: {problem}", line_of(&record, &text));
        let is_header = record.iter().map(column).eq(header.columns.iter().copied());
        match record.as_slice().trim() {
            "" | END => continue,
            all if all.contains(END) => return Err(at_line("A quote is never closed.".into())),
            _ if is_header => continue,
            _ => {}
        }
        let row = header
            .details(&record, known, with_facilities)
            .map_err(at_line)?;
        match rows
            .iter_mut()
            .find(|it| it.mail.eq_ignore_ascii_case(&row.mail))
        {
            Some(first) => join(first, row).map_err(at_line)?,
            None => rows.push(row),
        }
        if rows.len() > MAX_ROWS {
            return Err(format!(
                "The file is over the limit of {MAX_ROWS} referees."
            ));
        }
    }
    Some(rows)
        .filter(|rows| !rows.is_empty())
        .ok_or_else(|| "The file holds no referee.".into())
}

fn join(first: &mut Details, row: Details) -> Result<(), String> {
    if words::key(&first.name) != words::key(&row.name) {
        return Err("An earlier row has this address with another name.".into());
    }
    first.expertise = input::terms(&[first.expertise.clone(), row.expertise].concat().join(";"))?;
    first.facilities.extend(row.facilities);
    for (known, new) in [
        (&mut first.affiliation, row.affiliation),
        (&mut first.phone, row.phone),
    ] {
        if known.is_empty() {
            *known = new;
        }
    }
    Ok(())
}

/// Returns the line on which a record starts. The parser's own position lies before any empty lines
/// that it has skipped.
fn line_of(record: &StringRecord, text: &str) -> u64 {
    record.position().map_or(0, |start| {
        let rest = text
            .bytes()
            .skip(usize::try_from(start.byte()).unwrap_or_default());
        start.line() + rest.take_while(|byte| *byte == b'\n').count() as u64
    })
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn facilities() -> Facilities {
        let pairs = [
            ("urn:a", "Sample A"),
            ("urn:b", "Sample; B"),
            ("urn:c", "Twin"),
            ("urn:d", "twin"),
        ];
        Facilities(pairs.map(|(id, name)| (id.into(), name.into())).into())
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn an_export_is_read_back_as_it_was(
            name in "[=+@aé<|,;\" -]{0,12}a",
            other in "[=+@aé<|,;\" \n-]{0,12}",
            served in prop::sample::subsequence(vec!["urn:a", "urn:b", "urn:c"], 0..=3),
        ) {
            let typed = DetailsForm {
                name,
                mail: "-a@example.org".into(),
                affiliation: other.clone(),
                phone: other.clone(),
                expertise: other,
                facilities: served.into_iter().map(Into::into).collect(),
                ..DetailsForm::default()
            };
            let details = typed.checked(&facilities()).unwrap();
            let file = write([&details].into_iter(), &facilities()).unwrap();
            let (text, _) = spreadsheet::decode(&file, encoding_rs::WINDOWS_1252).unwrap();
            prop_assert_eq!(read(&text, &facilities(), true), Ok(vec![details]));
        }

        #[test]
        fn no_file_causes_a_panic(rest in "[a@.é,;\"\r\n\u{1}-]{0,40}") {
            let outcome = read(&format!("name,mail\n{rest}"), &facilities(), true);
            prop_assert!(outcome.is_err() || outcome.is_ok_and(|rows| !rows.is_empty()));
        }
    }
}
