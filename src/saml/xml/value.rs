//! The XML Schema types that SAML uses.

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use chrono::{DateTime, NaiveDateTime};
use roxmltree::Node;

use super::Lookup;
use crate::{
    base::clock::{Span, Time},
    saml::{Error, error::malformed},
};

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

pub fn base64(bytes: &[u8]) -> String {
    BASE64.encode(bytes)
}

/// Decodes base64, ignoring line breaks and indentation.
pub fn from_base64(text: impl Into<Vec<u8>>) -> Option<Vec<u8>> {
    let mut text = text.into();
    text.retain(|byte| !byte.is_ascii_whitespace());
    BASE64.decode(text).ok()
}

pub fn boolean(node: Node, name: &str) -> Result<Option<bool>, Error> {
    typed(node, name, "true or false", |text| {
        match text.to_ascii_lowercase().as_str() {
            "true" | "1" => Some(true),
            "false" | "0" => Some(false),
            _ => None,
        }
    })
}

pub fn index(node: Node, name: &str) -> Result<Option<u16>, Error> {
    typed(node, name, "a number up to 65535", |text| text.parse().ok())
}

/// Reads an `xs:dateTime` attribute. A time without a zone is UTC (Core 1.3.3).
pub fn time(node: Node, name: &str) -> Result<Option<Time>, Error> {
    typed(node, name, "a date and time", |text| {
        let zoned = DateTime::parse_from_rfc3339(text).map(|time| time.to_utc());
        let plain = || NaiveDateTime::parse_from_str(text, "%Y-%m-%dT%H:%M:%S%.f");
        zoned.or_else(|_| plain().map(|time| time.and_utc())).ok()
    })
}

fn typed<T>(
    node: Node,
    name: &str,
    expected: &str,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<Option<T>, Error> {
    node.value_of(name)
        .map(|text| parse(text).ok_or_else(|| malformed(format!("{name} is not {expected}"))))
        .transpose()
}

/// Parses a duration such as `P1DT6H`, in whole seconds. A month counts as 30 days, a year as 365.
pub fn duration(text: &str) -> Option<Span> {
    const DAY: u32 = 86_400;
    let text = text.strip_prefix('P').filter(|rest| rest.len() > 1)?;
    let (date, time) = text.split_once('T').unwrap_or((text, ""));
    let date = seconds(date, [('Y', 365 * DAY), ('M', 30 * DAY), ('D', DAY)])?;
    let time = seconds(time, [('H', 3600), ('M', 60), ('S', 1)])?;
    Some(Span::seconds(date.checked_add(time)?.into()))
}

fn seconds(mut text: &str, units: [(char, u32); 3]) -> Option<u32> {
    let mut total: u32 = 0;
    for (letter, unit) in units {
        if let Some((number, rest)) = text.split_once(letter) {
            let whole: u32 = number.split('.').next()?.parse().ok()?;
            total = total.checked_add(whole.checked_mul(unit)?)?;
            text = rest;
        }
    }
    text.is_empty().then_some(total)
}

/// Returns whether the text is an `xs:ID` of at most 256 ASCII characters.
pub fn is_id(text: &str) -> bool {
    text.len() <= 256
        && text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && (text.chars()).all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
}
