//! Takes a message out of the HTTP-Redirect and HTTP-POST bindings (Bindings 3.4 and 3.5), and
//! makes the checks that every kind of message needs: signature, version, ID, destination and age.

use roxmltree::Node;
use url::Url;

use super::{
    Error, MAX_MESSAGE, ServiceProvider,
    error::{malformed, too_large, untrusted},
    metadata::MAX_ENTITY_ID,
    parameters::{Parameters, inflate},
    signature::{QuerySignature, verify_enveloped},
    uri::ns,
    xml::{self, Lookup, value},
};
use crate::base::clock::{SKEW, Span, Time};

const MAX_AGE: Span = Span::minutes(5);

/// A decoded message whose sender and content have not been verified yet.
pub struct Inbound {
    xml: String,
    issuer: String,
    relay_state: Option<String>,
    query_signature: Option<QuerySignature>,
    has_xml_signature: bool,
    is_response: bool,
}

/// A message that has passed the common checks.
pub(super) struct Verified<'a> {
    pub root: Node<'a, 'a>,
    pub id: String,
    pub relay_state: Option<String>,
}

impl Inbound {
    /// Decodes an HTTP-Redirect message. `raw_query` is the query exactly as it was received,
    /// without the question mark.
    pub fn from_redirect(raw_query: &str) -> Result<Self, Error> {
        let parameters = Parameters::of(raw_query.as_bytes())?;
        let message = inflate(&parameters.query_message()?)?;
        Self::new(&message, &parameters, parameters.query_signature()?)
    }

    pub fn from_post(form_body: &[u8]) -> Result<Self, Error> {
        let parameters = Parameters::of(form_body)?;
        let message = parameters.form_message()?;
        Self::new(&message, &parameters, None).or_else(|error| match inflate(&message) {
            // The binding does not deflate, but some senders do.
            Ok(inflated) if inflated.starts_with(b"<") => Self::new(&inflated, &parameters, None),
            Err(too_large @ Error::TooLarge(_)) => Err(too_large),
            _ => Err(error),
        })
    }

    fn new(
        message: &[u8],
        parameters: &Parameters,
        query_signature: Option<QuerySignature>,
    ) -> Result<Self, Error> {
        if message.len() > MAX_MESSAGE {
            return Err(too_large("the message", MAX_MESSAGE as u64));
        }
        let xml = xml::decode_xml(message)?;
        let document = xml::parse(&xml)?;
        let root = document.root_element();
        if root.tag_name().namespace() != Some(ns::SAMLP) {
            return Err(malformed("the XML is not a SAML 2.0 message"));
        }
        Ok(Self {
            issuer: issuer_of(root)?,
            relay_state: parameters.relay_state()?,
            is_response: parameters.has_response(),
            query_signature,
            has_xml_signature: (root.descendants())
                .any(|it| it.has_tag_name((ns::DS, "Signature"))),
            xml,
        })
    }

    /// Returns the entityID that the message claims to be from.
    pub fn issuer(&self) -> &str {
        &self.issuer
    }

    pub fn is_response(&self) -> bool {
        self.is_response
    }

    /// Returns whether the message has a signature, right or wrong.
    pub fn is_signed(&self) -> bool {
        self.has_xml_signature || self.query_signature.is_some()
    }

    pub fn relay_state(&self) -> Option<&str> {
        self.relay_state.as_deref()
    }

    /// Checks a message whose root must be named `kind`, and passes it to `read`. Of a message with
    /// an XML signature, `read` sees only what was signed.
    pub(super) fn verify<T>(
        self,
        kind: &str,
        expected: &Expected,
        read: impl FnOnce(Verified) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let keys = &expected.sender.signing_keys;
        let is_signed = self.is_signed();
        if expected.signed && !is_signed {
            return Err(untrusted(
                "the message is not signed, and this sender's messages must be",
            ));
        }
        if let Some(signature) = &self.query_signature {
            signature.verify(keys)?;
        }
        let xml = if self.has_xml_signature {
            verify_enveloped(&self.xml, keys)?
        } else {
            self.xml
        };
        let document = xml::parse(&xml)?;
        let root = document.root_element();
        if !root.has_tag_name((ns::SAMLP, kind)) {
            return Err(malformed(format!("the message is not a SAML {kind}")));
        }
        if issuer_of(root)? != expected.sender.entity_id {
            return Err(untrusted("the message's Issuer is not the expected sender"));
        }
        // Core 4.1.3
        if root.value_of("Version") != Some("2.0") {
            return Err(malformed("the message's Version is not 2.0"));
        }
        // Core 1.3.4. The answer repeats the ID, and would be invalid with a bad one.
        let id = root.value_of("ID").filter(|id| value::is_id(id)).ok_or_else(|| {
            malformed(
                "the message's ID is missing or invalid: it takes up to 256 letters, digits, dots, \
                 hyphens and underscores, and starts with a letter or an underscore",
            )
        })?;
        check_destination(root, expected.endpoint, is_signed)?;
        check_age(root, expected.now)?;
        read(Verified {
            root,
            id: id.to_owned(),
            relay_state: self.relay_state,
        })
    }
}

/// What the receiver requires of a message: its sender, a signature, its destination, its age.
pub(super) struct Expected<'a> {
    pub sender: &'a ServiceProvider,
    pub signed: bool,
    pub endpoint: &'a str,
    pub now: Time,
}

/// Returns the Issuer, which is required (Profiles 4.1.4.1).
fn issuer_of(root: Node) -> Result<String, Error> {
    match root.only(ns::SAML, "Issuer")?.map(Lookup::content) {
        Some(issuer) if issuer.chars().count() > MAX_ENTITY_ID => Err(Error::TooLarge(format!(
            "the message's Issuer is longer than the limit of {MAX_ENTITY_ID} characters"
        ))),
        Some(issuer) if !issuer.is_empty() => Ok(issuer),
        _ => Err(malformed("the message has no Issuer")),
    }
}

/// Checks that Destination names our endpoint. A signed message must have one (Core 3.2.1; Bindings
/// 3.4.5.2 and 3.5.5.2).
fn check_destination(root: Node, endpoint: &str, is_signed: bool) -> Result<(), Error> {
    let is_ours =
        |url| url == endpoint || Url::parse(url).is_ok_and(|url| Ok(url) == Url::parse(endpoint));
    match root.value_of("Destination") {
        Some(destination) if !is_ours(destination) => Err(malformed(
            "the message's Destination is not the address that received it",
        )),
        None if is_signed => Err(malformed("the message is signed but has no Destination")),
        _ => Ok(()),
    }
}

fn check_age(root: Node, now: Time) -> Result<(), Error> {
    let issued = value::time(root, "IssueInstant")?
        .ok_or_else(|| malformed("the message has no IssueInstant"))?;
    let age = now.signed_duration_since(issued);
    if age > MAX_AGE + SKEW {
        let limit = (MAX_AGE + SKEW).num_minutes();
        return Err(Error::Stale(format!(
            "the message is more than {limit} minutes old"
        )));
    }
    if age < -SKEW {
        return Err(Error::Stale(format!(
            "the message is dated more than {} minutes in the future, so a clock is wrong",
            SKEW.num_minutes()
        )));
    }
    Ok(())
}
