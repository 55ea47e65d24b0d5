//! The answer to a sign-in request (Profiles 4.1.4.2).
//!
//! The assertion is built, signed if the service provider wants that, and encrypted if it has a
//! key. The response around it is always signed.

use serde::{Deserialize, Serialize};

use super::{
    Encryption, Error, NameId, ServiceProvider, encryption, signature::sign, uri, xml::Element,
};
use crate::base::{
    bytes,
    clock::{SKEW, Span, Time, rfc3339},
    crypto::keys::KeyPair,
};

/// How long the browser has to deliver a message.
pub(super) const LIFETIME: Span = Span::minutes(5);

/// Builds the signed Response to one sign-in.
pub struct Reply<'a> {
    pub issuer: &'a str,
    pub sp: &'a ServiceProvider,
    pub acs_url: &'a str,
    /// The request's ID, or `None` if the sign-in began at the identity provider.
    pub in_response_to: Option<&'a str>,
    pub key: &'a KeyPair,
    pub now: Time,
}

/// What an assertion says about a person.
pub struct Statement<'a> {
    pub name_id: &'a NameId,
    pub session_index: &'a str,
    pub authn_instant: Time,
    pub session_expires: Time,
    pub authn_context: &'a str,
    pub attributes: &'a [Attribute],
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attribute {
    pub name: String,
    pub friendly_name: String,
    pub values: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Refusal {
    NoPassive,
    RequestDenied,
    InvalidNameIdPolicy,
    NoAuthnContext,
    UnknownPrincipal,
}

impl Refusal {
    /// Returns the top-level and second-level status codes (Core 3.2.2.2).
    fn status(self) -> (&'static str, &'static str) {
        match self {
            Self::NoPassive => ("Responder", "NoPassive"),
            Self::RequestDenied => ("Responder", "RequestDenied"),
            Self::InvalidNameIdPolicy => ("Requester", "InvalidNameIDPolicy"),
            Self::NoAuthnContext => ("Responder", "NoAuthnContext"),
            Self::UnknownPrincipal => ("Responder", "UnknownPrincipal"),
        }
    }
}

impl Reply<'_> {
    pub fn success(&self, statement: &Statement, encryption: Encryption) -> Result<String, Error> {
        let id = new_id();
        let mut assertion = message_element("saml:Assertion", &id, self.issuer, self.now)
            .child(self.subject(statement.name_id))
            .child(self.conditions())
            .child(authn_statement(statement))
            .children(attribute_statement(statement.attributes));
        if self.sp.want_assertions_signed {
            assertion = sign(assertion, &id, self.key)?;
        }
        let assertion =
            encryption::encrypt_assertion(assertion, self.sp.encryption_keys.first(), encryption)?;
        self.response(status_code("Success"), Some(assertion))
    }

    pub fn refusal(&self, refusal: Refusal) -> Result<String, Error> {
        let (party, cause) = refusal.status();
        self.response(status_code(party).child(status_code(cause)), None)
    }

    fn response(&self, code: Element, assertion: Option<Element>) -> Result<String, Error> {
        let id = new_id();
        let response = message_element("samlp:Response", &id, self.issuer, self.now)
            .attribute("Destination", self.acs_url)
            .optional("InResponseTo", self.in_response_to)
            .child(Element::new("samlp:Status").child(code))
            .children(assertion);
        Ok(sign(response, &id, self.key)?.canonical())
    }

    fn subject<'a>(&'a self, name: &'a NameId) -> Element<'a> {
        let data = Element::new("saml:SubjectConfirmationData")
            .optional("InResponseTo", self.in_response_to)
            .attribute("NotOnOrAfter", rfc3339(self.now + LIFETIME))
            .attribute("Recipient", self.acs_url);
        let confirmation =
            Element::new("saml:SubjectConfirmation").attribute("Method", uri::BEARER);
        Element::new("saml:Subject").children([
            name_id(name, self.issuer, self.sp),
            confirmation.child(data),
        ])
    }

    fn conditions(&self) -> Element<'_> {
        let audience = Element::new("saml:Audience").text(&self.sp.entity_id);
        Element::new("saml:Conditions")
            .attribute("NotBefore", rfc3339(self.now - SKEW))
            .attribute("NotOnOrAfter", rfc3339(self.now + LIFETIME))
            .child(Element::new("saml:AudienceRestriction").child(audience))
    }
}

/// Starts a message or an assertion, with the ID, Version, IssueInstant and Issuer that all have.
pub(super) fn message_element<'a>(
    name: &'static str,
    id: &'a str,
    issuer: &'a str,
    now: Time,
) -> Element<'a> {
    Element::new(name)
        .attribute("ID", id)
        .attribute("Version", "2.0")
        .attribute("IssueInstant", rfc3339(now))
        .child(Element::new("saml:Issuer").text(issuer))
}

pub(super) fn name_id<'a>(
    name: &'a NameId,
    issuer: &'a str,
    sp: &'a ServiceProvider,
) -> Element<'a> {
    // Core 8.3.7 and 8.3.8
    let is_pairwise = [uri::NAMEID_PERSISTENT, uri::NAMEID_TRANSIENT].contains(&&*name.format);
    Element::new("saml:NameID")
        .attribute("Format", &name.format)
        .optional("NameQualifier", is_pairwise.then_some(issuer))
        .optional("SPNameQualifier", is_pairwise.then_some(&sp.entity_id))
        .text(&name.value)
}

/// Returns a new ID: 160 random bits (Core 1.3.4), after an underscore because an ID may not start
/// with a digit.
pub(super) fn new_id() -> String {
    format!("_{}", bytes::hex(&bytes::random::<20>()))
}

pub(super) fn status_code(name: &str) -> Element<'static> {
    Element::new("samlp:StatusCode").attribute(
        "Value",
        format!("urn:oasis:names:tc:SAML:2.0:status:{name}"),
    )
}

fn authn_statement<'a>(statement: &Statement<'a>) -> Element<'a> {
    let class = Element::new("saml:AuthnContextClassRef").text(statement.authn_context);
    Element::new("saml:AuthnStatement")
        .attribute("AuthnInstant", rfc3339(statement.authn_instant))
        .attribute("SessionIndex", statement.session_index)
        .attribute("SessionNotOnOrAfter", rfc3339(statement.session_expires))
        .child(Element::new("saml:AuthnContext").child(class))
}

/// Builds the AttributeStatement. Returns `None` if no attribute has a value, because an empty
/// statement is invalid (Core 2.7.3).
fn attribute_statement(attributes: &[Attribute]) -> Option<Element<'_>> {
    let mut attributes = attributes
        .iter()
        .filter(|it| !it.values.is_empty())
        .peekable();
    attributes.peek()?;
    let attributes = attributes.map(|attribute| {
        let values = attribute.values.iter();
        let friendly_name = Some(&*attribute.friendly_name).filter(|name| !name.is_empty());
        Element::new("saml:Attribute")
            .attribute("Name", &attribute.name)
            .attribute("NameFormat", uri::ATTRIBUTE_NAME_URI)
            .optional("FriendlyName", friendly_name)
            .children(values.map(|value| Element::new("saml:AttributeValue").text(value)))
    });
    Some(Element::new("saml:AttributeStatement").children(attributes))
}
