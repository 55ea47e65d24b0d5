//! An LDAP entry as plain data, with attribute names in any letter case.

use ldap3::{ResultEntry, asn1::StructureTag};

/// A revision identifies the state of an entry that was read, so that a write can be conditional on
/// it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Revision(pub(super) String);

pub const REVISION: &str = "entryCSN";

pub type Values = Vec<Vec<u8>>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entry {
    pub dn: String,
    pub attributes: Vec<(String, Values)>,
}

impl Entry {
    pub fn new(dn: String) -> Self {
        Self {
            dn,
            attributes: Vec::new(),
        }
    }

    /// Adds an attribute. With no values, it stands for an attribute that must be absent.
    pub fn with<V: Into<Vec<u8>>>(
        mut self,
        name: &str,
        values: impl IntoIterator<Item = V>,
    ) -> Self {
        self.attributes.push((
            name.to_owned(),
            values.into_iter().map(Into::into).collect(),
        ));
        self
    }

    pub fn values(&self, name: &str) -> &[Vec<u8>] {
        let found = self
            .attributes
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map_or(&[], |(_, values)| values)
    }

    pub fn texts(&self, name: &str) -> impl Iterator<Item = &str> + use<'_> {
        self.values(name)
            .iter()
            .filter_map(|value| str::from_utf8(value).ok())
    }

    /// Returns one text value. Of several it is the smallest, since a directory keeps them in no
    /// order.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.texts(name).min()
    }

    pub fn revision(&self) -> Revision {
        Revision(self.text(REVISION).unwrap_or_default().to_owned())
    }

    /// Parses a search result entry (RFC 4511, 4.5.2). Returns `None` for a malformed one, on which
    /// ldap3's own parser would panic.
    pub(super) fn from_search_result(found: ResultEntry) -> Option<Self> {
        let text = |tag: StructureTag| String::from_utf8(tag.expect_primitive()?).ok();
        let parts = |tag: StructureTag| tag.expect_constructed().map(Vec::into_iter);
        let attribute = |tag| {
            let mut pair = parts(tag)?;
            let name = text(pair.next()?)?;
            let values = parts(pair.next()?)?.map(StructureTag::expect_primitive);
            Some((name, values.collect::<Option<Values>>()?))
        };
        let mut entry = parts(found.0)?;
        Some(Self {
            dn: text(entry.next()?)?,
            attributes: parts(entry.next()?)?
                .map(attribute)
                .collect::<Option<_>>()?,
        })
    }
}

/// Returns an equality filter, with the value escaped.
pub fn equals(attribute: &str, value: &str) -> String {
    format!("({attribute}={})", ldap3::ldap_escape(value))
}

/// Returns the DN of a child of `parent`, with the value escaped.
pub fn child(attribute: &str, value: &str, parent: &str) -> String {
    format!("{attribute}={},{parent}", ldap3::dn_escape(value))
}
