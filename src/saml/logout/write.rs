//! Our logout messages, in the binding that the receiver's metadata offers.

use std::io::Write;

use flate2::{Compression, write::DeflateEncoder};
use serde::Serialize;
use url::form_urlencoded::Serializer;

use crate::{
    base::{
        clock::{Time, rfc3339},
        crypto::keys::KeyPair,
    },
    saml::{
        Error, LogoutEndpoint, NameId, ServiceProvider,
        error::malformed,
        response::{LIFETIME, message_element, name_id, new_id, status_code},
        signature::{sign, sign_query},
        uri,
        xml::{Element, value::base64},
    },
};

/// A signed message for the browser to carry.
#[derive(Serialize)]
pub struct Outbound {
    pub url: String,
    /// The form fields to post. If there are none, the browser is redirected.
    pub fields: Vec<(&'static str, String)>,
}

#[derive(Clone, Copy)]
pub enum LogoutStatus {
    Success,
    /// Our session has ended, but not every other participant has confirmed.
    Partial,
    /// The request is not about this browser's session, or there is none.
    UnknownPrincipal,
    /// The NameID's format or qualifiers are not those of a name that we give.
    ForeignName,
}

impl LogoutStatus {
    /// Returns the cause and the fix, unless all went well. It is sent to the facility and logged,
    /// so it tells nothing of the person or of other facilities.
    pub fn message(self) -> Option<&'static str> {
        match self {
            Self::Success => None,
            Self::Partial => Some(
                "The session here has ended, but not every service confirmed the logout. The person \
                 should close the browser. To confirm, a service needs a SingleLogoutService in its \
                 metadata, and must sign its LogoutResponse.",
            ),
            Self::UnknownPrincipal => Some(
                "This browser has no session with that NameID and SessionIndex, so nothing was ended. \
                 It may have ended already. Otherwise, send both as the assertion gave them, in the \
                 browser's own window and not in a frame.",
            ),
            Self::ForeignName => Some(
                "The NameID's Format, NameQualifier or SPNameQualifier is not one that we issued, so \
                 nothing was ended. Send the NameID as the assertion gave it.",
            ),
        }
    }
}

pub struct LogoutWriter<'a> {
    pub issuer: &'a str,
    pub sp: &'a ServiceProvider,
    pub endpoint: &'a LogoutEndpoint,
    pub relay_state: Option<&'a str>,
    pub key: &'a KeyPair,
    pub now: Time,
}

impl ServiceProvider {
    /// Returns the endpoint for our logout messages. HTTP-Redirect is preferred: unlike a POST from
    /// another site, it carries SameSite=Lax cookies.
    pub fn logout_endpoint(&self) -> Option<&LogoutEndpoint> {
        [uri::BINDING_REDIRECT, uri::BINDING_POST]
            .into_iter()
            .find_map(|binding| (self.logout_endpoints.iter()).find(|it| it.binding == binding))
    }
}

impl LogoutWriter<'_> {
    pub fn request(&self, id: &str, name: &NameId, session_index: &str) -> Result<Outbound, Error> {
        let request = message_element("samlp:LogoutRequest", id, self.issuer, self.now)
            .attribute("NotOnOrAfter", rfc3339(self.now + LIFETIME))
            .attribute("Reason", "urn:oasis:names:tc:SAML:2.0:logout:user")
            .child(name_id(name, self.issuer, self.sp))
            .child(Element::new("samlp:SessionIndex").text(session_index));
        self.bind("SAMLRequest", request, id, &self.endpoint.location)
    }

    /// Builds a LogoutResponse. Its top-level status is about our own session alone (Core 3.7.3.2).
    pub fn response(&self, in_response_to: &str, status: LogoutStatus) -> Result<Outbound, Error> {
        let (first, second) = match status {
            LogoutStatus::Success => ("Success", None),
            LogoutStatus::Partial => ("Success", Some("PartialLogout")),
            LogoutStatus::UnknownPrincipal | LogoutStatus::ForeignName => {
                ("Requester", Some("UnknownPrincipal"))
            }
        };
        let code = status_code(first).children(second.map(status_code));
        let message = (status.message()).map(|it| Element::new("samlp:StatusMessage").text(it));
        let id = new_id();
        let response = message_element("samlp:LogoutResponse", &id, self.issuer, self.now)
            .attribute("InResponseTo", in_response_to)
            .child(Element::new("samlp:Status").child(code).children(message));
        let location = self.endpoint.response_location.as_ref();
        let location = location.unwrap_or(&self.endpoint.location);
        self.bind("SAMLResponse", response, &id, location)
    }

    fn bind<'a>(
        &self,
        parameter: &'static str,
        message: Element<'a>,
        id: &str,
        location: &'a str,
    ) -> Result<Outbound, Error> {
        let message = message.attribute("Destination", location);
        let relay_state = self.relay_state.map(|it| ("RelayState", it.to_owned()));
        let fields = |message: &[u8]| {
            [(parameter, base64(message))]
                .into_iter()
                .chain(relay_state)
        };
        if self.endpoint.binding == uri::BINDING_POST {
            return Ok(Outbound {
                url: location.to_owned(),
                fields: fields(sign(message, id, self.key)?.canonical().as_bytes()).collect(),
            });
        }
        let mut url = url::Url::parse(location).map_err(|error| malformed(error.to_string()))?;
        let deflated =
            deflate(&message.canonical()).map_err(|error| malformed(error.to_string()))?;
        let query = Serializer::new(String::new())
            .extend_pairs(fields(&deflated))
            .finish();
        let query = sign_query(query, self.key)?;
        // Bindings 3.4.4.1: the endpoint's own parameters stay, outside the signature.
        let own = url.query().map(|own| format!("{own}&")).unwrap_or_default();
        url.set_query(Some(&(own + &query)));
        Ok(Outbound {
            url: url.into(),
            fields: Vec::new(),
        })
    }
}

fn deflate(xml: &str) -> std::io::Result<Vec<u8>> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(xml.as_bytes())?;
    encoder.finish()
}
