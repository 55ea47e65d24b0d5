//! What people type into the portal. Each check gives the value to store, or a sentence for them.

use unicode_normalization::UnicodeNormalization;

use crate::base::text;

const LINE: usize = 200;
const PASSAGE: usize = 10_000;
const TERMS: usize = 30;

pub fn line(typed: &str) -> Result<String, String> {
    within(
        &typed.split_whitespace().collect::<Vec<_>>().join(" "),
        LINE,
    )
}

/// Text that keeps its line breaks. Word processors paste theirs as vertical tabs and form feeds.
pub fn passage(typed: &str) -> Result<String, String> {
    let unified = typed
        .replace("\r\n", "\n")
        .replace(['\r', '\u{b}', '\u{c}'], "\n");
    within(unified.trim(), PASSAGE)
}

/// A list such as fields of expertise, each of them once.
pub fn terms(typed: &str) -> Result<Vec<String>, String> {
    let mut terms: Vec<String> = Vec::new();
    for term in typed.split([';', ',', '\n']) {
        let term = line(term)?;
        if !term.is_empty() && terms.iter().all(|it| text::fold(it) != text::fold(&term)) {
            terms.push(term);
        }
        if terms.len() > TERMS {
            return Err(format!("Name at most {TERMS} fields."));
        }
    }
    Ok(terms)
}

pub fn required(text: String) -> Result<String, String> {
    Some(text)
        .filter(|text| !text.is_empty())
        .ok_or_else(|| "Fill this in.".into())
}

fn within(typed: &str, most: usize) -> Result<String, String> {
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
