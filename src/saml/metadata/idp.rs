//! The identity provider's own metadata (Metadata 2.4.3).

use super::Contact;
use crate::saml::{
    paths::{SLO_POST_PATH, SLO_REDIRECT_PATH, SSO_POST_PATH, SSO_REDIRECT_PATH},
    signature::{METHODS, key_info},
    uri::{self, ns},
    xml::Element,
};

/// The URIs of Sirtfi's versions. Whoever declares one declares those before it too.
const SIRTFI: [&str; 2] = ["https://refeds.org/sirtfi", "https://refeds.org/sirtfi2"];

/// An image, with its size in pixels.
pub struct Logo {
    pub url: String,
    pub width: u32,
    pub height: u32,
}

/// What our own metadata says. An empty text or URL is left out of it.
pub struct IdpDescription<'a> {
    pub entity_id: &'a str,
    /// Our public URL, without a trailing slash.
    pub base_url: &'a str,
    pub scope: &'a str,
    pub display_name: &'a str,
    pub description: &'a str,
    pub information_url: &'a str,
    pub privacy_url: &'a str,
    pub logo: &'a Logo,
    pub error_url: &'a str,
    pub organisation_name: &'a str,
    pub organisation_url: &'a str,
    pub contacts: &'a [Contact],
    /// The entity categories whose attribute bundles we release.
    pub supported_categories: &'a [&'a str],
    /// The version of Sirtfi that we comply with, if any.
    pub sirtfi: Option<u8>,
    /// Every signing certificate that service providers should accept.
    pub certificates_der: &'a [&'a [u8]],
}

pub fn idp_metadata(description: &IdpDescription) -> String {
    let entity = Element::new("md:EntityDescriptor")
        .attribute("entityID", description.entity_id)
        .child(extensions(description))
        .child(role(description))
        .children(organisation(description))
        .children(description.contacts.iter().map(|it| it.element()));
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n",
        entity.canonical()
    )
}

/// Builds the entity's extensions. They list our algorithms, or else a Shibboleth SP would sign its
/// requests with SHA-1.
fn extensions<'a>(description: &IdpDescription<'a>) -> Element<'a> {
    let signing_methods =
        METHODS.map(|method| Element::method("alg:SigningMethod", method.name.signature_uri()));
    Element::new("md:Extensions")
        .children(entity_attributes(description))
        .child(Element::method(
            "alg:DigestMethod",
            "http://www.w3.org/2001/04/xmlenc#sha256",
        ))
        .children(signing_methods)
}

/// Declares the entity categories that we support (RFC 8409, section 4), and Sirtfi. Returns `None`
/// if there is nothing to declare.
fn entity_attributes<'a>(idp: &IdpDescription<'a>) -> Option<Element<'a>> {
    let attribute = |name: &'static str, values: &[&'a str]| {
        let value = |it: &&'a str| Element::new("saml:AttributeValue").text(*it);
        (!values.is_empty()).then(|| {
            Element::new("saml:Attribute")
                .attribute("Name", name)
                .attribute("NameFormat", uri::ATTRIBUTE_NAME_URI)
                .children(values.iter().map(value))
        })
    };
    let categories = attribute(
        "http://macedir.org/entity-category-support",
        idp.supported_categories,
    );
    let sirtfi = attribute(
        "urn:oasis:names:tc:SAML:attribute:assurance-certification",
        SIRTFI
            .get(..idp.sirtfi.unwrap_or(0).into())
            .unwrap_or_default(),
    );
    let attributes: Vec<_> = categories.into_iter().chain(sirtfi).collect();
    (!attributes.is_empty()).then(|| Element::new("mdattr:EntityAttributes").children(attributes))
}

fn role<'a>(idp: &IdpDescription<'a>) -> Element<'a> {
    let scope = non_empty(idp.scope).map(|it| {
        Element::new("shibmd:Scope")
            .attribute("regexp", "false")
            .text(it)
    });
    let keys = idp.certificates_der.iter().map(|der| {
        Element::new("md:KeyDescriptor")
            .attribute("use", "signing")
            .child(key_info(der))
    });
    let formats = [uri::NAMEID_TRANSIENT, uri::NAMEID_PERSISTENT];
    let endpoints = |name, redirect, post| {
        [(uri::BINDING_REDIRECT, redirect), (uri::BINDING_POST, post)].map(|(binding, path)| {
            Element::new(name)
                .attribute("Binding", binding)
                .attribute("Location", format!("{}{path}", idp.base_url))
        })
    };
    Element::new("md:IDPSSODescriptor")
        .attribute("protocolSupportEnumeration", ns::SAMLP)
        .optional("errorURL", non_empty(idp.error_url))
        .child(
            Element::new("md:Extensions")
                .children(scope)
                .child(ui_info(idp)),
        )
        .children(keys)
        .children(endpoints(
            "md:SingleLogoutService",
            SLO_REDIRECT_PATH,
            SLO_POST_PATH,
        ))
        .children(formats.map(|format| Element::new("md:NameIDFormat").text(format)))
        .children(endpoints(
            "md:SingleSignOnService",
            SSO_REDIRECT_PATH,
            SSO_POST_PATH,
        ))
}

fn ui_info<'a>(idp: &IdpDescription<'a>) -> Element<'a> {
    let logo = non_empty(&idp.logo.url).map(|url| {
        Element::new("mdui:Logo")
            .attribute("width", idp.logo.width.to_string())
            .attribute("height", idp.logo.height.to_string())
            .text(url)
    });
    Element::new("mdui:UIInfo")
        .children(english("mdui:DisplayName", idp.display_name))
        .children(english("mdui:Description", idp.description))
        .children(english("mdui:InformationURL", idp.information_url))
        .children(english("mdui:PrivacyStatementURL", idp.privacy_url))
        .children(logo)
}

/// Builds the Organization, or returns `None` if a part is empty: the schema requires all three.
fn organisation<'a>(idp: &IdpDescription<'a>) -> Option<Element<'a>> {
    Some(Element::new("md:Organization").children([
        english("md:OrganizationName", idp.organisation_name)?,
        english("md:OrganizationDisplayName", idp.organisation_name)?,
        english("md:OrganizationURL", idp.organisation_url)?,
    ]))
}

fn english<'a>(name: &'static str, text: &'a str) -> Option<Element<'a>> {
    non_empty(text).map(|text| Element::new(name).attribute("xml:lang", "en").text(text))
}

fn non_empty(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}
