//! What an element of an aggregate inherits from the groups around it, and needs to stand alone.

use quick_xml::events::BytesStart;

use super::earliest;
use crate::{
    base::clock::{Span, Time},
    saml::{
        Error,
        error::too_large,
        uri::ns,
        xml::{self, Lookup, ill_formed, value},
    },
};

/// The size limit of a start tag, and of the namespace declarations in scope. Every entity gets a
/// copy of those in its groups' start tags.
const MAX_TAG: usize = 16 << 10;

#[derive(Clone, Default)]
pub struct Scope {
    /// The namespace declarations in scope: each one's name, and its whole text.
    declarations: Vec<(String, String)>,
    pub valid_until: Option<Time>,
}

/// The start tag of an entity or a group, with everything that it inherits.
pub struct StartTag {
    /// The tag's text, without the closing `>`.
    pub tag: String,
    pub scope: Scope,
    pub cache_duration: Option<Span>,
}

impl Scope {
    /// Reads a start tag in this scope. Returns `None` for an element outside the metadata
    /// namespace.
    pub fn enter(&self, start: &BytesStart) -> Result<Option<StartTag>, Error> {
        if start.len() > MAX_TAG {
            return Err(too_large(
                "the start tag of an entity or group",
                MAX_TAG as u64,
            ));
        }
        let mut tag = format!("<{}", String::from_utf8_lossy(start));
        let mut scope = Self::default();
        let mut others = Vec::new();
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute.map_err(ill_formed)?;
            let name = String::from_utf8_lossy(attribute.key.as_ref()).into_owned();
            let value = String::from_utf8_lossy(&attribute.value).replace('"', "&quot;");
            let written = format!(" {name}=\"{value}\"");
            if attribute.key.as_namespace_binding().is_some() {
                scope.declarations.push((name, written));
            } else if name != "validUntil" {
                others.push(written);
            }
        }
        let is_hidden = |name: &str| scope.declarations.iter().any(|(own, _)| own == name);
        let inherited = self
            .declarations
            .iter()
            .filter(|(name, _)| !is_hidden(name));
        let inherited: Vec<_> = inherited.cloned().collect();
        tag.extend(inherited.iter().map(|(_, written)| written.as_str()));
        scope.declarations.extend(inherited);
        let declarations: String = scope
            .declarations
            .iter()
            .map(|(_, it)| it.as_str())
            .collect();

        if declarations.len() > MAX_TAG {
            return Err(too_large("the list of namespaces", MAX_TAG as u64));
        }

        let alone = format!("{tag}/>");
        let document = xml::parse(&alone)?;
        let element = document.root_element();
        if element.tag_name().namespace() != Some(ns::MD) {
            return Ok(None);
        }
        let own_end = value::time(element, "validUntil")?;
        scope.valid_until = earliest(self.valid_until, own_end);
        if let Some(end) = scope.valid_until.filter(|end| Some(*end) != own_end) {
            let name = String::from_utf8_lossy(start.name().into_inner());
            let end = end.to_rfc3339_opts(chrono::SecondsFormat::AutoSi, true);
            tag = format!(
                "<{name}{declarations}{} validUntil=\"{end}\"",
                others.concat()
            );
        }
        Ok(Some(StartTag {
            tag,
            scope,
            cache_duration: element.value_of("cacheDuration").and_then(value::duration),
        }))
    }
}
