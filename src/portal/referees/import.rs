//! Bringing the list in step with a file.
//!
//! The whole file is checked before anything is written. Importing it again changes nothing, so an
//! import that was cut short can be repeated.

use std::collections::{BTreeMap, HashMap};

use encoding_rs::{Encoding, WINDOWS_1252};
use serde::{Deserialize, Serialize};

use super::{
    Details, Facilities, Referee, manage,
    store::{self, Entry},
    table,
};
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
        text::spreadsheet,
    },
    directory::{Among, Mail, OnDamage, Update},
    portal::Portal,
    services::{audit::Actor, core::Core},
};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ImportOptions {
    /// The facility whose whole list the file is, or empty for none.
    facility: String,
    /// The code page of a file that is not Unicode. Empty means Windows-1252.
    code_page: String,
    /// Whether to write the changes. Without this, the import only reports.
    apply: bool,
}

/// The referees' names, sorted by what the import did to them, or would do.
#[derive(Default, Serialize)]
pub struct Report {
    added: Vec<String>,
    updated: Vec<String>,
    unchanged: Vec<String>,
    /// Those who control their own details, from which the file differs.
    protected: Vec<String>,
    /// Those who have left the list, and stay out.
    left: Vec<String>,
    /// Those who are missing from their facility's file, and no longer serve it.
    released: Vec<String>,
    /// The code page that the file was read in, if any. Only a person can see that it was the wrong
    /// one.
    code_page: Option<&'static str>,
}

fn code_page(label: &str) -> Result<&'static Encoding> {
    if label.is_empty() {
        return Ok(WINDOWS_1252);
    }
    let known = Encoding::for_label(label.as_bytes()).filter(|it| it.is_single_byte());
    known.ok_or_else(|| Failure::field("code_page", "Choose one of the list."))
}

pub async fn import(
    portal: &Portal,
    actor: &Actor,
    file: &[u8],
    choices: &ImportOptions,
    now: Time,
) -> Result<Report> {
    let core = &portal.core;
    let apply = choices.apply;
    let known = Facilities::load(portal, now).await?;
    let facility = Some(choices.facility.as_str())
        .filter(|it| !it.is_empty())
        .map(|it| known.entity_id(it));
    let facility = facility
        .transpose()
        .map_err(|it| Failure::field("facility", it))?;
    let (text, encoding) = spreadsheet::decode(file, code_page(&choices.code_page)?)
        .map_err(|cause| Failure::field("file", format!("The file cannot be read: {cause}.")))?;
    let rows =
        table::read(&text, &known, facility.is_none()).map_err(|it| Failure::field("file", it))?;
    let entries = store::entries(core, Among::All, OnDamage::Fail).await?;
    let by_digest = by_digest(core, &entries)?;
    if apply {
        manage::record_action(core, actor, "imported referees", now).await?;
    }

    let mut report = Report {
        code_page: encoding.is_single_byte().then(|| encoding.name()),
        ..Report::default()
    };
    let mut absent = BTreeMap::new();
    absent.extend(entries.iter().map(|entry| (&entry.id, entry)));
    for row in &rows {
        let digest = Mail::hash(&row.mail);
        let entry = by_digest.get(&digest).copied();
        let id = entry.map_or(&digest, |entry| &entry.id);
        absent.remove(id);
        let merge = |entry: Option<&Entry>| merged(core, id, entry, row, facility.as_ref());
        let (outcome, changed) = merge(entry)?;
        if apply && changed.is_some() {
            let decide = |entry: Option<Entry>| Ok(Update::store_if_some(merge(entry.as_ref())?.1));
            core.directory.catch_up().await;
            let written = core.directory.update_record(id, decide).await?;
            if written.is_some() && entry.is_none() {
                manage::notify_listed(portal, row, now).await?;
            }
        }
        outcome(&mut report).push(row.name.clone());
    }
    let Some(facility) = facility else {
        return Ok(report);
    };
    for entry in absent.into_values() {
        let Some(referee) = entry
            .referee(core)?
            .filter(|it| it.details.facilities.contains(&facility))
        else {
            continue;
        };
        if apply {
            let release = |it: &mut Referee| {
                it.details.facilities.remove(&facility);
                Ok(())
            };
            store::change(core, &referee.id, release).await?;
        }
        report.released.push(referee.details.name);
    }
    Ok(report)
}

/// Indexes the entries by the digests of their mail addresses. A present address wins over a former
/// one, and a listed referee over one who has left.
fn by_digest<'a>(core: &Core, entries: &'a [Entry]) -> Result<HashMap<&'a String, &'a Entry>> {
    let mut found: HashMap<_, _> = entries.iter().map(|it| (&it.mail_digest, it)).collect();
    found.extend(entries.iter().map(|it| (&it.id, it)));
    for entry in entries {
        if entry.referee(core)?.is_some() {
            found.insert(&entry.mail_digest, entry);
        }
    }
    Ok(found)
}

/// Selects the list of the report that a row goes on.
type Outcome = fn(&mut Report) -> &mut Vec<String>;

/// Merges a row into its entry. Returns the outcome, and the entry to write, if any.
fn merged(
    core: &Core,
    id: &str,
    entry: Option<&Entry>,
    row: &Details,
    facility: Option<&String>,
) -> Result<(Outcome, Option<Entry>)> {
    let before = match entry.map(|it| it.referee(core)).transpose()? {
        Some(None) => return Ok((|it| &mut it.left, None)),
        known => known.flatten(),
    };
    let mut after = before.clone().unwrap_or_else(|| Referee {
        id: id.into(),
        owner: None,
        details: row.clone(),
    });
    if !row.facilities.is_empty() {
        after.details.facilities.clone_from(&row.facilities);
    }
    after.details.facilities.extend(facility.cloned());
    let filled = filled_in(&after.details, row);
    let is_protected = after.owner.is_some() && filled != after.details;
    if !is_protected {
        after.details = filled;
    }
    let is_changed = before.as_ref() != Some(&after);
    let outcome: Outcome = match before {
        None => |it| &mut it.added,
        _ if is_protected => |it| &mut it.protected,
        _ if is_changed => |it| &mut it.updated,
        _ => |it| &mut it.unchanged,
    };
    Ok((
        outcome,
        is_changed.then(|| Entry::of(core, &after)).transpose()?,
    ))
}

/// Returns the known details, updated from the row. An empty cell erases nothing.
fn filled_in(known: &Details, row: &Details) -> Details {
    let either = |new: &String, old: &String| if new.is_empty() { old } else { new }.clone();
    Details {
        name: row.name.clone(),
        affiliation: either(&row.affiliation, &known.affiliation),
        phone: either(&row.phone, &known.phone),
        expertise: if row.expertise.is_empty() {
            &known.expertise
        } else {
            &row.expertise
        }
        .clone(),
        ..known.clone()
    }
}
