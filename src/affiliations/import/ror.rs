//! The JSON dump of the Research Organization Registry, schema v2.

use std::io::Read;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::Row;
use crate::affiliations::{Details, Status};

#[derive(Deserialize)]
struct Record {
    id: String,
    /// Only schema v1 has this field, so it identifies such a dump.
    name: Option<String>,
    #[serde(default)]
    names: Vec<Name>,
    #[serde(default)]
    status: Status,
    locations: Option<Vec<Location>>,
    relationships: Option<Vec<Relationship>>,
}

#[derive(Deserialize)]
struct Name {
    value: String,
    types: Vec<String>,
}

#[derive(Deserialize)]
struct Location {
    geonames_details: Place,
}

#[derive(Default, Deserialize)]
struct Place {
    name: Option<String>,
    country_code: Option<String>,
}

#[derive(Deserialize)]
struct Relationship {
    r#type: String,
    id: String,
}

/// A record that is converted as it is read, so that only what we keep stays in memory.
#[derive(Deserialize)]
#[serde(try_from = "Record")]
struct Converted(Row);

impl TryFrom<Record> for Converted {
    type Error = String;

    fn try_from(record: Record) -> Result<Self, String> {
        let id = record.id.clone();
        convert(record)
            .map(Self)
            .map_err(|error| format!("{id}: {error}"))
    }
}

fn convert(record: Record) -> Result<Row> {
    ensure!(
        record.name.is_none(),
        "this is ROR's schema v1; import the dump's schema v2 file instead"
    );
    let is_shown = |name: &&Name| name.types.iter().any(|kind| kind == "ror_display");
    let shown = record.names.iter().find(is_shown).or(record.names.first());
    let names: Vec<&str> = record
        .names
        .iter()
        .map(|name| name.value.as_str())
        .collect();
    let place = record.locations.into_iter().flatten().next();
    let place = place
        .map(|place| place.geonames_details)
        .unwrap_or_default();
    let details = Details {
        name: shown.context("it has no names")?.value.clone(),
        aliases: names.join("\n"),
        city: place.name.unwrap_or_default(),
        country: place.country_code.unwrap_or_default(),
        status: record.status,
        ..Details::default()
    };
    let related = record.relationships.iter().flatten();
    let successors = related.filter(|other| other.r#type == "successor");
    let successors: Vec<&str> = successors.map(|other| other.id.as_str()).collect();
    Row::of_ror(&details, &record.id, &successors)
}

pub fn read(text: impl Read) -> Result<Vec<Row>> {
    let records: Vec<Converted> =
        serde_json::from_reader(text).context("it cannot be read as ROR's JSON")?;
    Ok(records.into_iter().map(|Converted(row)| row).collect())
}
