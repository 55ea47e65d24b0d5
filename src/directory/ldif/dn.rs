//! Distinguished names (RFC 4514), normalised so that different spellings compare equal.

use crate::base::{bytes, text};

/// A DN as its RDNs, from the entry up to the root, with names and values folded.
#[derive(Clone, Debug, PartialEq)]
pub struct Dn(Vec<Vec<(String, String)>>);

impl Dn {
    pub fn parse(dn: &str) -> Option<Self> {
        if dn.trim().is_empty() {
            return Some(Self(Vec::new()));
        }
        let pair = |part: &str| {
            let (name, value) = part.split_once('=')?;
            Some((
                name.trim().to_ascii_lowercase(),
                text::fold(&unescape(value)?),
            ))
        };
        let level = |rdn| split(rdn, '+').map(pair).collect();
        split(dn, ',').map(level).collect::<Option<_>>().map(Self)
    }

    /// Returns the value of this attribute in the first RDN.
    pub fn named_by(&self, attribute: &str) -> Option<&str> {
        let found = self
            .0
            .first()?
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(attribute));
        found.map(|(_, value)| value.as_str())
    }

    pub fn digest(&self) -> String {
        let pairs = self.0.iter().flatten();
        bytes::fingerprint(pairs.flat_map(|(name, value)| [name, value]))
    }

    pub fn is_below(&self, ancestor: &str) -> bool {
        Self::parse(ancestor).is_some_and(|ancestor| self.0.ends_with(&ancestor.0))
    }

    /// Returns whether these RDNs, folded and in this order, are anywhere above the entry.
    pub fn is_within(&self, containers: &[(&str, &str)]) -> bool {
        let is_named = |(rdn, wanted): (&Vec<(String, String)>, &(&str, &str))| {
            (rdn.iter()).any(|(name, value)| (name.as_str(), value.as_str()) == *wanted)
        };
        let mut runs = self.0.windows(containers.len().max(1)).skip(1);
        runs.any(|run| run.iter().zip(containers).all(is_named))
    }

    /// Returns this DN with `cn=old` replaced by `cn=new`, if it has such an RDN.
    pub fn with_container(&self, old: &str, new: &str) -> Option<Self> {
        let mut moved = self.clone();
        let mut pairs = moved.0.iter_mut().skip(1).flatten();
        pairs.find(|(name, value)| name == "cn" && value == old)?.1 = new.into();
        Some(moved)
    }

    pub(super) fn parent(&self) -> Self {
        Self(self.0.iter().skip(1).cloned().collect())
    }

    pub(super) fn below(mut self, parent: Self) -> Self {
        self.0.extend(parent.0);
        self
    }
}

/// Splits where the separator is neither escaped nor, as RFC 1779 allowed, quoted.
fn split(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut is_escaped, mut is_quoted) = (false, false);
    text.split(move |c| {
        let is_plain = !is_escaped;
        is_escaped = is_plain && c == '\\';
        is_quoted ^= is_plain && c == '"';
        is_plain && !is_quoted && c == separator
    })
}

fn unescape(value: &str) -> Option<String> {
    let (mut plain, mut rest) = (Vec::new(), value.bytes());
    let digit = |byte: u8| char::from(byte).to_digit(16);
    while let Some(byte) = rest.next() {
        match byte {
            b'"' => {}
            b'\\' => {
                let escaped = rest.next()?;
                plain.push(match digit(escaped) {
                    Some(high) => u8::try_from(high * 16 + digit(rest.next()?)?).ok()?,
                    None => escaped,
                });
            }
            _ => plain.push(byte),
        }
    }
    String::from_utf8(plain).ok()
}
