//! Writes metadata for a service provider that has none of its own.

use crate::{
    base::config::NameFormat,
    saml::{
        signature::key_info,
        uri::{self, ns},
        xml::Element,
    },
};

/// What an operator knows of a service provider.
pub struct SpDescription<'a> {
    pub entity_id: &'a str,
    /// Its HTTP-POST endpoints, the default first.
    pub acs_urls: &'a [String],
    /// Its logout endpoint, which takes the HTTP-Redirect binding.
    pub logout_url: Option<&'a str>,
    pub certificate_der: Option<&'a [u8]>,
    /// The names under which it wants attributes.
    pub attributes: &'a [String],
    /// Its name, which metadata must give beside the attributes.
    pub name: &'a str,
}

impl SpDescription<'_> {
    /// Writes the EntityDescriptor. It asks for signed assertions, since much software that has no
    /// metadata insists on them, and the rest does not mind.
    pub fn to_xml(&self) -> String {
        let endpoint = |name, binding: &'static str, url: &str| {
            Element::new(name)
                .attribute("Binding", binding)
                .attribute("Location", url.to_owned())
        };
        let logout = (self.logout_url)
            .map(|url| endpoint("md:SingleLogoutService", uri::BINDING_REDIRECT, url));
        let acs = self.acs_urls.iter().enumerate().map(|(index, url)| {
            endpoint("md:AssertionConsumerService", uri::BINDING_POST, url)
                .attribute("index", index.to_string())
        });
        let key =
            (self.certificate_der).map(|der| Element::new("md:KeyDescriptor").child(key_info(der)));
        let role = Element::new("md:SPSSODescriptor")
            .attribute("WantAssertionsSigned", "true")
            .attribute("protocolSupportEnumeration", ns::SAMLP)
            .children(key)
            .children(logout)
            .children(acs)
            .children(self.attribute_service());
        Element::new("md:EntityDescriptor")
            .attribute("entityID", self.entity_id)
            .child(role)
            .canonical()
    }

    fn attribute_service(&self) -> Option<Element<'_>> {
        self.attributes.first()?;
        let name = Element::new("md:ServiceName").attribute("xml:lang", "en");
        let requests = self.attributes.iter().map(|name| {
            Element::new("md:RequestedAttribute")
                .attribute("Name", name)
                .attribute("NameFormat", uri::name_format(NameFormat::of(name)))
        });
        let service = Element::new("md:AttributeConsumingService").attribute("index", "0");
        Some(service.child(name.text(self.name)).children(requests))
    }
}
