//! Parses other people's XML: limits first, in one flat pass, and then a strict tree.

use std::fmt::Display;

use quick_xml::events::{BytesStart, Event};
use roxmltree::{Document, Node};

use crate::{
    base::cause,
    saml::{
        Error,
        error::{excerpt, malformed, too_large},
    },
};

pub const MAX_DEPTH: usize = 64;
/// The limit on an element's attributes, and on the namespaces in scope. The cost of building the
/// tree is quadratic in both.
const MAX_NAMES: usize = 256;
/// The limit on a name's length. libxml2 stumbles over a very long name, and may then see markup
/// where we saw none.
const MAX_NAME_LENGTH: usize = 1 << 10;

pub fn parse(xml: &str) -> Result<Document<'_>, Error> {
    let xml = xml.trim_start_matches('\u{feff}').trim_ascii_start();
    check_limits(xml)?;
    Document::parse(xml).map_err(ill_formed)
}

/// Strips the XML declaration. Once the text is decoded, its former encoding would only mislead.
pub fn without_declaration(mut xml: &str) -> &str {
    loop {
        xml = xml.trim_start_matches(['\u{feff}', ' ', '\t', '\r', '\n']);
        let declaration = xml
            .strip_prefix("<?xml")
            .filter(|it| it.starts_with(char::is_whitespace));
        match declaration.and_then(|it| it.split_once("?>")) {
            Some((_, rest)) => xml = rest,
            None => return xml,
        }
    }
}

pub fn ill_formed(cause: impl Display) -> Error {
    let cause = excerpt(&cause::xml(&cause.to_string()));
    malformed(format!("the XML is not well formed: {cause}"))
}

pub fn dtd_refused() -> Error {
    malformed("the XML has a document type declaration (DTD), which is not allowed")
}

pub fn too_deep() -> Error {
    Error::TooLarge(format!(
        "the XML is nested deeper than the limit of {MAX_DEPTH} levels"
    ))
}

fn check_limits(xml: &str) -> Result<(), Error> {
    let mut reader = quick_xml::Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let mut namespaces_by_level: Vec<usize> = Vec::new();
    loop {
        let event = reader.read_event().map_err(|error| {
            let before = xml.bytes().take(reader.error_position() as usize);
            let line = before.filter(|byte| *byte == b'\n').count() + 1;
            ill_formed(format!("line {line}: {}", cause::xml(&error.to_string())))
        });
        match event? {
            Event::Start(_) if namespaces_by_level.len() >= MAX_DEPTH => return Err(too_deep()),
            Event::Start(tag) => {
                check_name(tag.name().as_ref())?;
                let inherited = namespaces_by_level.last().copied().unwrap_or_default();
                namespaces_by_level.push(namespaces_in_scope(&tag, inherited)?);
            }
            Event::End(_) => drop(namespaces_by_level.pop()),
            Event::PI(instruction) => check_name(instruction.target())?,
            Event::DocType(_) => return Err(dtd_refused()),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

fn check_name(name: &[u8]) -> Result<(), Error> {
    if name.len() > MAX_NAME_LENGTH {
        return Err(too_large("an XML name", MAX_NAME_LENGTH as u64));
    }
    Ok(())
}

fn namespaces_in_scope(tag: &BytesStart, mut namespaces: usize) -> Result<usize, Error> {
    for (position, attribute) in tag.attributes().with_checks(false).enumerate() {
        let name = attribute.map_err(ill_formed)?.key;
        check_name(name.as_ref())?;
        namespaces += usize::from(name.as_namespace_binding().is_some());
        if position >= MAX_NAMES || namespaces > MAX_NAMES {
            return Err(Error::TooLarge(format!(
                "an XML element has more than the limit of {MAX_NAMES} attributes or namespaces"
            )));
        }
    }
    Ok(namespaces)
}

/// Finds an element's children, attributes and text, matching namespaces exactly.
pub trait Lookup<'a>: Sized {
    fn all(self, namespace: &'static str, name: &'static str) -> impl Iterator<Item = Self>;

    /// Returns the trimmed value of an attribute without a namespace. An empty one counts as
    /// absent.
    fn value_of(self, name: &str) -> Option<&'a str>;

    /// Returns all the element's own text, trimmed. A comment in the middle does not cut it short.
    fn content(self) -> String;

    fn first(self, namespace: &'static str, name: &'static str) -> Option<Self> {
        self.all(namespace, name).next()
    }

    /// Returns the child of this name, if there is one. Fails if it is repeated.
    fn only(self, namespace: &'static str, name: &'static str) -> Result<Option<Self>, Error> {
        let mut children = self.all(namespace, name);
        match (children.next(), children.next()) {
            (child, None) => Ok(child),
            _ => Err(malformed(format!("there is more than one {name}"))),
        }
    }
}

impl<'a> Lookup<'a> for Node<'a, '_> {
    fn all(self, namespace: &'static str, name: &'static str) -> impl Iterator<Item = Self> {
        self.children()
            .filter(move |child| child.has_tag_name((namespace, name)))
    }

    fn value_of(self, name: &str) -> Option<&'a str> {
        // `Node::attribute` would match the name in any namespace.
        self.attributes()
            .find(|attribute| attribute.namespace().is_none() && attribute.name() == name)
            .map(|attribute| attribute.value().trim_ascii())
            .filter(|value| !value.is_empty())
    }

    fn content(self) -> String {
        let texts = self.children().filter(Node::is_text);
        let text: String = texts.filter_map(|node| node.text()).collect();
        text.trim_ascii().to_owned()
    }
}
