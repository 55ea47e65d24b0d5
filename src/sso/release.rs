//! What a relying party would receive about a person, in no protocol's format.

use crate::base::bytes;

pub struct Release {
    pub attributes: Vec<Attribute>,
    /// A lasting name for the person, if the protocol sends one apart from the attributes.
    pub subject: Option<SubjectName>,
}

pub struct SubjectName {
    /// What the consent page calls it.
    pub label: &'static str,
    pub value: String,
}

pub struct Attribute {
    /// The attribute's name, which is part of [`Release::digest`].
    pub name: String,
    /// The built-in attribute that gives the values, if one does.
    pub origin: Option<&'static str>,
    /// The attribute's label on the consent page.
    pub label: String,
    pub values: Vec<String>,
}

impl Release {
    /// Returns what a remembered consent is compared with. Browsers keep it for a year, so any
    /// change to how it is made asks everyone again.
    pub fn digest(&self) -> String {
        let attributes = self.attributes.iter();
        let mut pairs: Vec<[&str; 2]> = attributes
            .flat_map(|it| it.values.iter().map(|value| [it.name.as_str(), value]))
            .chain(self.subject.iter().map(|it| ["NameID", &it.value]))
            .collect();
        pairs.sort_unstable();
        // The digest is sealed against forgery, so 64 bits are enough to notice a change.
        bytes::fingerprint(pairs.concat())
            .chars()
            .take(16)
            .collect()
    }
}
