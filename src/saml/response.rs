//! The answer to a sign-in request (Profiles 4.1.4.2).
//!
//! The assertion is built, perhaps signed, and encrypted if the service provider has a key. The
//! response around it is signed unless [`Signing`] says otherwise; a refusal always is.

use serde::{Deserialize, Serialize};

use super::{
    Encryption, Error, NameId, ServiceProvider, encryption, signature::sign, uri, xml::Element,
};
use crate::base::{
    bytes,
    clock::{SKEW, Span, Time, rfc3339},
    config::NameFormat,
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
    pub format: NameFormat,
    /// The FriendlyName, which is left out if it is empty.
    pub friendly_name: String,
    pub values: Vec<String>,
}

/// Which parts of a successful response are signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Signing {
    /// The response, and the assertion too if the metadata has WantAssertionsSigned.
    Auto,
    Response,
    Assertion,
    Both,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    NoPassive,
    RequestDenied,
    InvalidNameIdPolicy,
    NoAuthnContext,
    UnknownPrincipal,
}

impl Refusal {
    /// Returns the top-level and second-level status codes (Core 3.2.2.2).
    pub fn codes(self) -> (&'static str, &'static str) {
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
    pub fn success(
        &self,
        statement: &Statement,
        signing: Signing,
        encryption: Encryption,
    ) -> Result<String, Error> {
        let id = new_id();
        let mut assertion = message_element("saml:Assertion", &id, self.issuer, self.now)
            .child(self.subject(statement.name_id))
            .child(self.conditions())
            .child(authn_statement(statement))
            .children(self.attribute_statement(statement.attributes));
        let signs_assertion = match signing {
            Signing::Auto => self.sp.want_assertions_signed,
            Signing::Response => false,
            Signing::Assertion | Signing::Both => true,
        };
        if signs_assertion {
            assertion = sign(assertion, &id, self.key)?;
        }
        let assertion =
            encryption::encrypt_assertion(assertion, self.sp.encryption_keys.first(), encryption)?;
        let id = new_id();
        let response = self
            .response(&id, [status_code("Success")])
            .child(assertion);
        Ok(match signing {
            Signing::Assertion => response.canonical(),
            _ => sign(response, &id, self.key)?.canonical(),
        })
    }

    /// Writes a refusal. `message` tells the service provider's staff why.
    pub fn refusal(&self, refusal: Refusal, message: &str) -> Result<String, Error> {
        let (id, (party, cause)) = (new_id(), refusal.codes());
        let status = [
            status_code(party).child(status_code(cause)),
            Element::new("samlp:StatusMessage").text(message),
        ];
        Ok(sign(self.response(&id, status), &id, self.key)?.canonical())
    }

    fn response<'a>(
        &'a self,
        id: &'a str,
        status: impl IntoIterator<Item = Element<'a>>,
    ) -> Element<'a> {
        message_element("samlp:Response", id, self.issuer, self.now)
            .attribute("Destination", self.acs_url)
            .optional("InResponseTo", self.in_response_to)
            .child(Element::new("samlp:Status").children(status))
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

    /// Builds the AttributeStatement. Returns `None` if no attribute has a value, because an empty
    /// statement is invalid (Core 2.7.3).
    fn attribute_statement<'a>(&'a self, attributes: &'a [Attribute]) -> Option<Element<'a>> {
        let mut attributes = attributes
            .iter()
            .filter(|it| !it.values.is_empty())
            .peekable();
        attributes.peek()?;
        Some(
            Element::new("saml:AttributeStatement")
                .children(attributes.map(|it| self.attribute(it))),
        )
    }

    fn attribute<'a>(&'a self, attribute: &'a Attribute) -> Element<'a> {
        let value = |value: &'a String| {
            let element = Element::new("saml:AttributeValue");
            match attribute.name.as_str() {
                // MACE-Dir SAML Attribute Profiles, 3.3.1.1
                uri::TARGETED_ID => element.child(qualified_name(
                    uri::NAMEID_PERSISTENT,
                    value,
                    self.issuer,
                    self.sp,
                )),
                _ => element.text(value),
            }
        };
        let friendly_name = Some(&*attribute.friendly_name).filter(|name| !name.is_empty());
        Element::new("saml:Attribute")
            .attribute("Name", &attribute.name)
            .attribute("NameFormat", uri::name_format(attribute.format))
            .optional("FriendlyName", friendly_name)
            .children(attribute.values.iter().map(value))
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
    qualified_name(&name.format, &name.value, issuer, sp)
}

fn qualified_name<'a>(
    format: &'a str,
    value: &'a str,
    issuer: &'a str,
    sp: &'a ServiceProvider,
) -> Element<'a> {
    // Core 8.3.7 and 8.3.8
    let is_pairwise = [uri::NAMEID_PERSISTENT, uri::NAMEID_TRANSIENT].contains(&format);
    Element::new("saml:NameID")
        .attribute("Format", format)
        .optional("NameQualifier", is_pairwise.then_some(issuer))
        .optional("SPNameQualifier", is_pairwise.then_some(&sp.entity_id))
        .text(value)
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
