//! The proposal file, which is downloaded, uploaded and handed over. docs/scientists/proposals.md
//! specifies it.

use serde::Deserialize;
use serde_json::{Value, error::Category, json};
use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

use super::Proposal;
use crate::base::{cause, config::ProposalSettings, text};

pub const MAX_MIB: usize = 10;
const FORMAT: &str = "umbrella-proposal";
const VERSION: u64 = 1;
const MAX_NAME_CHARACTERS: usize = 60;
const NOT_A_PROPOSAL: &str = "It is not a proposal file. Choose one that was downloaded from this editor or exported by a facility; its name ends in .proposal.json.";

/// The file's format and version. They are read first, since the rest of a later version may have
/// any shape.
#[derive(Deserialize)]
struct Header {
    format: Option<String>,
    version: Option<u64>,
}

/// Parses a proposal file. The error is for the person who brought the file. It may quote the file,
/// so it is never logged.
pub fn read(bytes: &[u8]) -> Result<Proposal, String> {
    if bytes.len() > MAX_MIB << 20 {
        return Err(format!("It is over the limit of {MAX_MIB} MiB."));
    }
    let (encoding, bom_length) = text::sniff(bytes);
    let (start, _) =
        encoding.decode_without_bom_handling(&bytes[bom_length..bytes.len().min(4096)]);
    match start.trim_start().chars().next() {
        Some('{') => {}
        Some(_) => return Err(NOT_A_PROPOSAL.into()),
        None => return Err("It is empty.".into()),
    }
    let json = text::decode(bytes).map_err(|error| format!("It cannot be read: {error}."))?;
    let Header { format, version } = serde_json::from_str(&json).map_err(describe_error)?;
    if format.as_deref() != Some(FORMAT) {
        return Err(NOT_A_PROPOSAL.into());
    }
    match version {
        Some(VERSION) => {}
        Some(other) => {
            return Err(format!(
                "It is of version {other}, and this site reads version {VERSION}."
            ));
        }
        None => return Err("It is damaged: it does not say which version it is.".into()),
    }
    let proposal: Proposal = serde_json::from_str(&json).map_err(describe_error)?;
    let (count, most) = (proposal.sections.len(), ProposalSettings::MAX_SECTIONS);
    if count > most {
        return Err(format!("It has {count} sections, and the limit is {most}."));
    }
    Ok(proposal.normalised())
}

fn describe_error(error: serde_json::Error) -> String {
    match error.classify() {
        Category::Eof => format!("It is cut short: it breaks off in line {}.", error.line()),
        _ => format!("It is damaged: {}.", cause::of(&error)),
    }
}

fn to_json(proposal: &Proposal) -> Value {
    json!({
        "format": FORMAT,
        "version": VERSION,
        "title": proposal.title,
        "sections": proposal.sections,
    })
}

/// Writes the file as indented JSON, for download.
pub fn write(proposal: &Proposal) -> String {
    format!("{:#}\n", to_json(proposal))
}

/// Writes the file as one line for a form field, in which browsers would change line ends.
pub fn write_on_one_line(proposal: &Proposal) -> String {
    to_json(proposal).to_string()
}

/// Returns a file name made from the title, in letters that any header and file system takes.
pub fn name(proposal: &Proposal) -> String {
    let letters = proposal.title.nfkd().filter(|c| !is_combining_mark(*c));
    let title = letters.take(MAX_NAME_CHARACTERS).collect::<String>();
    let words = title.split(|c: char| !c.is_ascii_alphanumeric());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    match words.join("-").to_ascii_lowercase().as_str() {
        "" => "untitled.proposal.json".into(),
        stem => format!("{stem}.proposal.json"),
    }
}
