//! Puts listings under a root, and has xmlsec sign that (Metadata 3).
//!
//! A document depends on its arguments alone, so all nodes publish the same bytes.

use samael::crypto::{Crypto, CryptoProvider};

use super::Listing;
use crate::{
    base::{
        bytes,
        clock::{Span, Time, rfc3339},
        crypto::keys::KeyPair,
    },
    saml::{
        signature::{confine_libraries, template},
        xml::Element,
    },
};

/// The signing key and the lifetimes of the documents to publish.
pub struct Publication<'a> {
    pub key: &'a KeyPair,
    pub valid_until: Time,
    pub cache_duration: Span,
}

/// A document with the template of its signature.
pub struct Unsigned<'a> {
    xml: String,
    key: &'a KeyPair,
}

impl<'a> Publication<'a> {
    /// Builds the document of a single entity, which is itself the root (MDQ SAML profile 3.1.2).
    pub fn entity(&self, listing: &Listing) -> Unsigned<'a> {
        let root = Element::new("md:EntityDescriptor").attribute("entityID", &listing.entity_id);
        let valid_until = self.earlier_expiry(listing).unwrap_or(self.valid_until);
        self.document(root, valid_until, &listing.content)
    }

    pub fn aggregate(
        &self,
        publisher: &str,
        created: Time,
        listings: impl IntoIterator<Item = Listing>,
    ) -> Unsigned<'a> {
        let info = Element::new("mdrpi:PublicationInfo")
            .attribute("publisher", publisher)
            .attribute("creationInstant", rfc3339(created));
        let mut content = Element::new("md:Extensions").child(info).canonical();
        for listing in listings {
            let valid_until = self.earlier_expiry(&listing).map(rfc3339);
            let entity = Element::new("md:EntityDescriptor")
                .attribute("entityID", &listing.entity_id)
                .optional("validUntil", valid_until.as_deref());
            content.push('\n');
            content += &with_content(&entity, &listing.content);
        }
        let root = Element::new("md:EntitiesDescriptor").attribute("Name", publisher);
        self.document(root, self.valid_until, &content)
    }

    fn earlier_expiry(&self, listing: &Listing) -> Option<Time> {
        let end = listing.valid_until.filter(|end| *end < self.valid_until)?;
        // This drops a leap second, which the schema does not allow.
        Time::from_timestamp(end.timestamp(), 0)
    }

    fn document(&self, root: Element, valid_until: Time, content: &str) -> Unsigned<'a> {
        let valid_until = rfc3339(valid_until);
        let id = format!("_{}", bytes::fingerprint([&valid_until, content]));
        let root = root
            .attribute("validUntil", valid_until)
            .attribute(
                "cacheDuration",
                format!("PT{}M", self.cache_duration.num_minutes()),
            )
            .child(template(&id, self.key))
            .attribute("ID", id);
        Unsigned {
            xml: with_content(&root, content),
            key: self.key,
        }
    }
}

impl Unsigned<'_> {
    /// Signs the document. This blocks, and for a while takes several times its size in memory.
    pub fn sign(self) -> anyhow::Result<String> {
        confine_libraries();
        let key = self.key.key.private_key_to_der()?;
        let xml = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}", self.xml);
        drop(self.xml);
        Crypto::sign_xml(xml, &key)
            .map_err(|error| anyhow::anyhow!("xmlsec cannot sign the metadata: {error}"))
    }
}

/// Writes the element with `content` after its children. That must be XML that we wrote ourselves.
fn with_content(element: &Element, content: &str) -> String {
    let mut xml = element.canonical();
    xml.insert_str(xml.rfind('<').unwrap_or_default(), content);
    xml
}
