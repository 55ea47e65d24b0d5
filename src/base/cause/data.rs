//! Words for what is wrong in JSON and TOML.
//!
//! serde and its formats give their causes as text only. A text that is not known here is kept,
//! since our own types report in sentences.

use serde_json::error::Category;

use super::{NO_SOCKET_ADDRESS, excerpt, url};

/// The beginnings of syntax errors, and what to say of each.
const JSON_SYNTAX: [(&str, &str); 7] = [
    ("trailing comma", "a comma stands before a closing bracket"),
    ("trailing characters", "more text follows its end"),
    ("key must be", "a name in double quotes must come here"),
    (
        "expected `,`",
        "a comma or a closing bracket must come here",
    ),
    ("expected `:`", "a colon must come here"),
    ("control character", "a text holds a line break or a tab"),
    ("recursion limit", "it is nested too deeply"),
];
const TOML_SYNTAX: [(&str, &str); 11] = [
    (
        "string values must be quoted",
        "text must stand in straight quotes",
    ),
    ("invalid basic string", "the closing quote is missing"),
    ("invalid literal string", "the closing quote is missing"),
    ("missing escaped value", "a backslash must be doubled"),
    (
        "too few unicode value digits",
        "a backslash must be doubled",
    ),
    ("duplicate key", "this is set twice"),
    ("key with no value", "write a setting as key = value"),
    ("unclosed table", "the closing ] is missing"),
    ("unclosed array", "the closing ] is missing"),
    ("missing comma", "a comma is missing"),
    ("invalid socket address", NO_SOCKET_ADDRESS),
];

/// The beginnings of serde's names for kinds of value, and ours.
const KINDS: [(&str, &str); 20] = [
    ("a string representing an URL", "a URL in quotes"),
    ("socket address", "an IP address and a port in quotes"),
    ("string", "text"),
    ("a string", "text in quotes"),
    ("path string", "a path in quotes"),
    ("integer", "a number"),
    ("floating point", "a number with a fraction"),
    ("boolean", "true or false"),
    ("a boolean", "true or false without quotes"),
    ("sequence", "a list"),
    ("a sequence", "a list in [ ]"),
    ("map", "a table of names and values"),
    ("a map", "a table of names and values"),
    ("struct", "a table of names and values"),
    ("null", "null"),
    ("u8", "a whole number from 0 to 255"),
    ("u16", "a whole number from 0 to 65535"),
    ("u32", "a whole number from 0 to 4294967295"),
    ("u64", "a whole number that is not negative"),
    ("usize", "a whole number that is not negative"),
];

fn look_up(table: &[(&str, &'static str)], text: &str) -> Option<&'static str> {
    let found = table.iter().find(|(start, _)| text.starts_with(start));
    found.map(|(_, words)| *words)
}

pub(super) fn json(error: &serde_json::Error) -> String {
    let (line, column, text) = (error.line(), error.column(), error.to_string());
    let message = text
        .strip_suffix(&format!(" at line {line} column {column}"))
        .unwrap_or(&text);
    let cause = match error.classify() {
        Category::Io => return message.into(),
        Category::Eof => return format!("the JSON is cut short: it breaks off in line {line}"),
        Category::Syntax => match look_up(&JSON_SYNTAX, message) {
            Some(words) => format!("this is not valid JSON: {words}"),
            None => "this is not valid JSON, which allows no comments or unquoted text".into(),
        },
        Category::Data => value(message),
    };
    match line {
        0 => cause,
        _ => format!("line {line}, column {column}: {cause}"),
    }
}

/// Describes an error in the TOML `text`, and quotes its line.
pub fn toml(error: &::toml::de::Error, text: &str) -> String {
    let message = error.message();
    let cause = look_up(&TOML_SYNTAX, message)
        .or_else(|| bad_url(message))
        .map_or_else(|| value(message), str::to_owned);
    let Some(before) = error.span().and_then(|span| text.get(..span.start)) else {
        return cause;
    };
    let index = before.matches('\n').count();
    let line = text.lines().nth(index).unwrap_or_default();
    format!("line {} ({}): {cause}", index + 1, excerpt(line.trim()))
}

fn bad_url(message: &str) -> Option<&'static str> {
    let (_, quoted) = message.split_once(": \"")?;
    let error = ::url::Url::parse(quoted.strip_suffix('"')?).err()?;
    message.starts_with(&error.to_string()).then(|| url(error))
}

/// Rewords serde's complaint about a value. A value of the wrong kind is not quoted, since it may
/// be a secret.
fn value(message: &str) -> String {
    let after = |start: &str| message.strip_prefix(start);
    let parts = |start: &str| after(start)?.rsplit_once(", expected ");
    let kind = |name| look_up(&KINDS, name);
    if let Some(name) = after("missing field ") {
        format!("{name} is missing")
    } else if let Some(name) = after("duplicate field ") {
        format!("{name} is given twice")
    } else if let Some((name, known)) = parts("unknown field ").or(parts("unknown variant ")) {
        format!("{} is not known here; use {known}", excerpt(name))
    } else if let Some((found, wanted)) = parts("invalid type: ") {
        match (kind(found), kind(wanted)) {
            (Some(found), Some(wanted)) => format!("this is {found}, but must be {wanted}"),
            _ => "this value is of the wrong kind".into(),
        }
    } else if let Some((_, wanted)) = parts("invalid value: ") {
        format!("this must be {}", kind(wanted).unwrap_or(wanted))
    } else if after("invalid length ").is_some() {
        "this list has too few or too many values".into()
    } else if after("data did not match")
        .or(after("wanted "))
        .or(after("invalid type"))
        .is_some()
    {
        "this value is of the wrong kind".into()
    } else {
        excerpt(message)
    }
}
