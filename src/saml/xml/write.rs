//! Builds XML and writes it in exclusive canonical form (Exclusive XML Canonicalization 1.0).
//!
//! What an element writes is therefore exactly what a signature over it digests. Names are
//! constants of this crate; every value is escaped.

use std::borrow::Cow;

use crate::{base::text, saml::uri::ns};

pub struct Element<'a> {
    name: &'static str,
    attributes: Vec<(&'static str, Cow<'a, str>)>,
    text: Cow<'a, str>,
    children: Vec<Element<'a>>,
}

impl<'a> Element<'a> {
    /// Starts an element. The prefix of `name` must be one of [`ns::PREFIXES`].
    pub fn new(name: &'static str) -> Self {
        Self {
            name,
            attributes: Vec::new(),
            text: Cow::Borrowed(""),
            children: Vec::new(),
        }
    }

    /// Builds an element that only names an algorithm.
    pub fn method(name: &'static str, algorithm: &'a str) -> Self {
        Self::new(name).attribute("Algorithm", algorithm)
    }

    pub fn attribute(mut self, name: &'static str, value: impl Into<Cow<'a, str>>) -> Self {
        let order = |name: &'static str| (namespace_of(name).map(|(_, uri)| uri), name);
        let place = (self.attributes).partition_point(|(other, _)| order(other) < order(name));
        self.attributes.insert(place, (name, value.into()));
        self
    }

    pub fn optional(self, name: &'static str, value: Option<&'a str>) -> Self {
        match value {
            Some(value) => self.attribute(name, value),
            None => self,
        }
    }

    pub fn text(mut self, text: impl Into<Cow<'a, str>>) -> Self {
        self.text = text.into();
        self
    }

    pub fn child(self, child: Self) -> Self {
        self.children([child])
    }

    pub fn children(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    pub fn after_first_child(mut self, child: Self) -> Self {
        self.children.insert(self.children.len().min(1), child);
        self
    }

    pub fn canonical(&self) -> String {
        let mut xml = String::with_capacity(4096);
        self.write(&mut xml, &mut Vec::new());
        xml
    }

    fn write(&self, xml: &mut String, declared: &mut Vec<&'static str>) {
        let inherited = declared.len();
        xml.extend(["<", self.name]);
        let names = self.attributes.iter().map(|(name, _)| *name);
        let mut used: Vec<_> = names.chain([self.name]).filter_map(namespace_of).collect();
        used.sort_unstable();
        for (prefix, uri) in used {
            if prefix != "xml" && !declared.contains(&prefix) {
                declared.push(prefix);
                xml.extend([" xmlns:", prefix, "=\"", uri, "\""]);
            }
        }
        for (name, value) in &self.attributes {
            xml.extend([" ", name, "=\""]);
            escape(xml, value, true);
            xml.push('"');
        }
        xml.push('>');
        escape(xml, &self.text, false);
        for child in &self.children {
            child.write(xml, declared);
        }
        xml.extend(["</", self.name, ">"]);
        declared.truncate(inherited);
    }
}

fn namespace_of(name: &str) -> Option<(&'static str, &'static str)> {
    let (prefix, _) = name.split_once(':')?;
    let mut known = ns::PREFIXES.into_iter().chain([("xml", ns::XML)]);
    known.find(|(known, _)| *known == prefix)
}

/// Appends escaped text (Canonical XML 1.0, section 2.3). A character that XML 1.0 cannot hold
/// becomes U+FFFD.
fn escape(xml: &mut String, text: &str, in_attribute: bool) {
    if text::is_plain(text) {
        return xml.push_str(text);
    }
    for character in text.chars() {
        match character {
            '&' => xml.push_str("&amp;"),
            '<' => xml.push_str("&lt;"),
            '\r' => xml.push_str("&#xD;"),
            '>' if !in_attribute => xml.push_str("&gt;"),
            '"' if in_attribute => xml.push_str("&quot;"),
            '\t' if in_attribute => xml.push_str("&#x9;"),
            '\n' if in_attribute => xml.push_str("&#xA;"),
            '\t' | '\n' => xml.push(character),
            '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => xml.push(char::REPLACEMENT_CHARACTER),
            _ => xml.push(character),
        }
    }
}
