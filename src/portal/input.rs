//! Validation of the portal's text fields. Each check returns the value to store, or an error
//! message for the person.

use unicode_normalization::UnicodeNormalization;

use crate::base::text;

const MAX_LINE: usize = 200;
const MAX_MULTILINE: usize = 10_000;
const MAX_TERMS: usize = 30;

/// Checks a one-line field, and collapses its white space.
pub fn line(typed: &str) -> Result<String, String> {
    normalised(
        &typed.split_whitespace().collect::<Vec<_>>().join(" "),
        MAX_LINE,
    )
}

/// Checks a multi-line field, and unifies its line breaks. Word processors paste theirs as vertical
/// tabs and form feeds.
pub fn multiline(typed: &str) -> Result<String, String> {
    let unified = typed
        .replace("\r\n", "\n")
        .replace(['\r', '\u{b}', '\u{c}'], "\n");
    normalised(unified.trim(), MAX_MULTILINE)
}

/// Splits a list, such as fields of expertise, into its terms, without duplicates.
pub fn terms(typed: &str) -> Result<Vec<String>, String> {
    let mut terms: Vec<String> = Vec::new();
    for term in typed.split([';', ',', '\n']) {
        let term = line(term)?;
        if !term.is_empty() && terms.iter().all(|it| text::fold(it) != text::fold(&term)) {
            terms.push(term);
        }
        if terms.len() > MAX_TERMS {
            return Err(format!("Name at most {MAX_TERMS} fields."));
        }
    }
    Ok(terms)
}

pub fn required(text: String) -> Result<String, String> {
    Some(text)
        .filter(|text| !text.is_empty())
        .ok_or_else(|| "Fill this in.".into())
}

/// Normalises to NFC, and refuses text that is too long or has control characters.
fn normalised(typed: &str, most: usize) -> Result<String, String> {
    let text: String = typed.nfc().collect();
    let length = text.chars().count();
    if length > most {
        return Err(format!("Use at most {most} characters; this has {length}."));
    }
    if text.contains(|c: char| c.is_control() && !matches!(c, '\t' | '\n')) {
        return Err("This contains a control character.".into());
    }
    Ok(text)
}
