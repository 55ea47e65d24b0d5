//! Whom to write to about an entity (Metadata 2.3.2.2).

use crate::saml::{uri, xml::Element};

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
            .child(Element::new("md:EmailAddress").text(format!("mailto:{}", self.mail)))
    }
}
