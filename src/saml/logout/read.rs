//! The logout messages that service providers send.

use roxmltree::Node;
use serde::{Deserialize, Serialize};

use super::decrypt::decrypt;
use crate::{
    base::{
        clock::{SKEW, Time},
        crypto::keys::KeyPair,
    },
    saml::{
        Error, Inbound, ServiceProvider,
        binding::{Expected, Verified},
        error::{malformed, too_large},
        uri::{self, ns},
        xml::{self, Lookup, value},
    },
};

/// The limit in bytes on the names in an unsigned request, which the browser has to carry.
const MAX_UNSIGNED_NAMES: usize = 1 << 10;
/// The formats under which a facility may return a name that we gave it.
const FORMATS: [&str; 4] = [
    uri::NAMEID_TRANSIENT,
    uri::NAMEID_PERSISTENT,
    uri::NAMEID_UNSPECIFIED,
    uri::NAMEID_EMAIL,
];

/// What a LogoutRequest asks for.
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct LogoutRequest {
    pub id: String,
    pub relay_state: Option<String>,
    /// The NameID's value. It is `None` if its format or qualifiers make it another party's, so
    /// that it names nobody here.
    pub name: Option<String>,
    /// The sessions to end. An empty list means every session of that person (Core 3.7.3.2).
    pub session_indexes: Vec<String>,
}

#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct LogoutResponse {
    pub in_response_to: String,
    /// The sender has ended the session, or has none.
    pub is_signed_out: bool,
    pub is_denied: bool,
}

impl Inbound {
    /// Verifies and reads a LogoutRequest. `entity_id` and `keys` are ours, and `endpoint` is the
    /// public URL that received it.
    pub fn verify_logout_request(
        self,
        sp: &ServiceProvider,
        endpoint: &str,
        entity_id: &str,
        keys: &[&KeyPair],
        now: Time,
    ) -> Result<LogoutRequest, Error> {
        self.verify("LogoutRequest", &signed_by(sp, endpoint, now), |message| {
            let name = match message.root.only(ns::SAML, "EncryptedID")? {
                Some(encrypted) => {
                    let plain = decrypt(encrypted, keys)?;
                    name_in(xml::parse(&plain)?.root_element(), entity_id, sp)?
                }
                None => name_in(message.root, entity_id, sp)?,
            };
            request(message, name, now)
        })
    }

    /// Reads a LogoutRequest that has no signature, with every other check. Anyone can have written
    /// it, so it must end nothing by itself.
    pub fn read_unsigned_logout_request(
        self,
        sp: &ServiceProvider,
        endpoint: &str,
        entity_id: &str,
        now: Time,
    ) -> Result<LogoutRequest, Error> {
        let expected = Expected {
            signed: false,
            ..signed_by(sp, endpoint, now)
        };
        self.verify("LogoutRequest", &expected, |message| {
            // Decrypting for a stranger would make an oracle of our signing key.
            let name = match message.root.first(ns::SAML, "EncryptedID") {
                Some(_) => None,
                None => name_in(message.root, entity_id, sp)?,
            };
            let request = request(message, name, now)?;
            let names = request.name.iter().chain(&request.session_indexes);
            if names.map(String::len).sum::<usize>() > MAX_UNSIGNED_NAMES {
                let what = "the NameID with its SessionIndexes";
                return Err(too_large(what, MAX_UNSIGNED_NAMES as u64));
            }
            Ok(request)
        })
    }

    pub fn verify_logout_response(
        self,
        sp: &ServiceProvider,
        endpoint: &str,
        now: Time,
    ) -> Result<LogoutResponse, Error> {
        self.verify("LogoutResponse", &signed_by(sp, endpoint, now), |message| {
            let root = message.root;
            let first = (root.only(ns::SAMLP, "Status")?)
                .and_then(|status| status.first(ns::SAMLP, "StatusCode"));
            let second = first.and_then(|code| code.first(ns::SAMLP, "StatusCode"));
            let [first, second] =
                [first, second].map(|code| code?.value_of("Value")?.rsplit_once(":status:"));
            let request = root.value_of("InResponseTo").filter(|id| value::is_id(id));
            Ok(LogoutResponse {
                in_response_to: request
                    .ok_or_else(|| malformed("the message has no InResponseTo"))?
                    .to_owned(),
                is_denied: matches!(second, Some((_, "RequestDenied"))),
                is_signed_out: matches!(
                    (first, second),
                    (Some((_, "Success")), None) | (_, Some((_, "UnknownPrincipal")))
                ),
            })
        })
    }
}

fn request(message: Verified, name: Option<String>, now: Time) -> Result<LogoutRequest, Error> {
    let root = message.root;
    // Core 3.7.1
    if value::time(root, "NotOnOrAfter")?.is_some_and(|end| end <= now - SKEW) {
        return Err(Error::Stale("the message has expired".into()));
    }
    let indexes = root.all(ns::SAMLP, "SessionIndex").map(Lookup::content);
    Ok(LogoutRequest {
        id: message.id,
        relay_state: message.relay_state,
        name,
        // A sender that has kept no index often writes the element all the same.
        session_indexes: indexes.filter(|index| !index.is_empty()).collect(),
    })
}

/// Requires a signature, as every logout message must have one (Profiles 4.4.4.1 and 4.4.4.2).
fn signed_by<'a>(sender: &'a ServiceProvider, endpoint: &'a str, now: Time) -> Expected<'a> {
    Expected {
        sender,
        signed: true,
        endpoint,
        now,
    }
}

/// Returns the NameID's value, unless it is another party's. A qualifier may be left out where the
/// context gives it (Core 8.3.7).
fn name_in(parent: Node, entity_id: &str, sp: &ServiceProvider) -> Result<Option<String>, Error> {
    let name =
        (parent.only(ns::SAML, "NameID")?).ok_or_else(|| malformed("the message has no NameID"))?;
    let allows = |attribute, values: &[&str]| {
        name.value_of(attribute)
            .is_none_or(|value| values.contains(&value))
    };
    let format = name.value_of("Format").map(uri::name_id_format);
    let is_ours = format.is_none_or(|it| FORMATS.contains(&it))
        && allows("NameQualifier", &[entity_id])
        && allows("SPNameQualifier", &[&sp.entity_id]);
    Ok(is_ours.then(|| name.content()))
}
