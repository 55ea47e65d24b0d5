//! Whom to write to about an entity (Metadata 2.3.2.2).

use roxmltree::Node;

use crate::saml::{
    uri::{self, ns},
    xml::{Element, Lookup},
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contact {
    pub kind: ContactKind,
    /// The address, without `mailto:`.
    pub mail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContactKind {
    Technical,
    Support,
    /// The REFEDS security contact.
    Security,
}

impl Contact {
    /// None for a contact of another kind, or without an address.
    pub(super) fn read(person: Node) -> Option<Self> {
        let refeds_kind = person.attribute((ns::REMD, "contactType"));
        let kind = match person.value_of("contactType")? {
            _ if refeds_kind == Some(uri::CONTACT_SECURITY) => ContactKind::Security,
            "technical" => ContactKind::Technical,
            "support" => ContactKind::Support,
            _ => return None,
        };
        let address = person.first(ns::MD, "EmailAddress")?.content();
        let mail = bare(&address).to_owned();
        mail.contains('@').then_some(Self { kind, mail })
    }

    pub(super) fn element(&self) -> Element<'static> {
        let (kind, refeds_kind) = match self.kind {
            ContactKind::Technical => ("technical", None),
            ContactKind::Support => ("support", None),
            ContactKind::Security => ("other", Some(uri::CONTACT_SECURITY)),
        };
        // The REFEDS security contact must have a name.
        let name = refeds_kind.map(|_| Element::new("md:GivenName").text("Security contact"));
        Element::new("md:ContactPerson")
            .attribute("contactType", kind)
            .optional("remd:contactType", refeds_kind)
            .children(name)
            .child(Element::new("md:EmailAddress").text(format!("mailto:{}", bare(&self.mail))))
    }
}

fn bare(address: &str) -> &str {
    match address.split_once(':') {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("mailto") => rest,
        _ => address,
    }
}
