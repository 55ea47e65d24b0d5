//! What a service provider asks for when it sends someone to sign in (Core 3.4.1).

use roxmltree::Node;
use serde::{Deserialize, Serialize};

use super::{
    Error, Inbound, ServiceProvider,
    binding::{Expected, Verified},
    error::malformed,
    uri::{self, ns},
    xml::{Lookup, value},
};
use crate::base::clock::Time;

/// A request that has passed every check. Only [`Inbound::verify_authn_request`] makes one.
#[derive(Debug)]
#[non_exhaustive]
pub struct AuthnRequest {
    pub id: String,
    /// One of the HTTP-POST endpoints in the sender's metadata.
    pub acs_url: String,
    pub relay_state: Option<String>,
    pub force_authn: bool,
    pub is_passive: bool,
    pub name_id_format: Option<String>,
    pub sp_name_qualifier: Option<String>,
    pub requested_context: Option<RequestedContext>,
    pub attribute_service_index: Option<u16>,
    /// The only person whom the response may be about, if the request names one.
    pub subject: Option<NameId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RequestedContext {
    pub comparison: Comparison,
    /// The AuthnContextClassRefs. There are none if the request names only declarations.
    pub classes: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Comparison {
    Exact,
    Minimum,
    Maximum,
    Better,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NameId {
    pub format: String,
    pub value: String,
}

impl Inbound {
    /// Verifies and reads an AuthnRequest. `endpoint` is the public URL that received it.
    pub fn verify_authn_request(
        self,
        sp: &ServiceProvider,
        endpoint: &str,
        now: Time,
    ) -> Result<AuthnRequest, Error> {
        let expected = Expected {
            sender: sp,
            signed: sp.authn_requests_signed,
            endpoint,
            now,
        };
        self.verify("AuthnRequest", &expected, |message| read(message, sp))
    }
}

fn read(message: Verified, sp: &ServiceProvider) -> Result<AuthnRequest, Error> {
    let root = message.root;
    let policy = root.only(ns::SAMLP, "NameIDPolicy")?;
    let of_policy = |name| policy?.value_of(name).map(str::to_owned);
    let context = root.only(ns::SAMLP, "RequestedAuthnContext")?;
    Ok(AuthnRequest {
        id: message.id,
        acs_url: choose_acs(root, sp)?.to_owned(),
        relay_state: message.relay_state,
        force_authn: value::boolean(root, "ForceAuthn")?.unwrap_or(false),
        is_passive: value::boolean(root, "IsPassive")?.unwrap_or(false),
        name_id_format: of_policy("Format").map(|it| uri::name_id_format(&it).to_owned()),
        sp_name_qualifier: of_policy("SPNameQualifier"),
        requested_context: context.map(requested_context).transpose()?,
        attribute_service_index: value::index(root, "AttributeConsumingServiceIndex")?,
        subject: subject(root)?,
    })
}

/// Chooses the AssertionConsumerService. Signed or not, a request may name only an endpoint that is
/// in the metadata (Profiles 4.1.4.1).
fn choose_acs<'a>(root: Node<'a, '_>, sp: &'a ServiceProvider) -> Result<&'a str, Error> {
    if (root.value_of("ProtocolBinding")).is_some_and(|binding| binding != uri::BINDING_POST) {
        return Err(malformed(
            "the request's ProtocolBinding is not HTTP-POST, the only binding for responses",
        ));
    }
    let unknown = |name| {
        malformed(format!(
            "the request's {name} is not an HTTP-POST endpoint in its sender's metadata"
        ))
    };
    const URL: &str = "AssertionConsumerServiceURL";
    const INDEX: &str = "AssertionConsumerServiceIndex";
    match (root.value_of(URL), value::index(root, INDEX)?) {
        (Some(url), _) if sp.has_acs(url) => Ok(url),
        (Some(_), _) => Err(unknown(URL)),
        (None, Some(index)) => sp.acs_at(index).ok_or_else(|| unknown(INDEX)),
        (None, None) => Ok(sp.default_acs()),
    }
}

/// Reads a RequestedAuthnContext (Core 3.3.2.2.1).
fn requested_context(context: Node) -> Result<RequestedContext, Error> {
    let comparison = match context.value_of("Comparison") {
        None | Some("exact") => Comparison::Exact,
        Some("minimum") => Comparison::Minimum,
        Some("maximum") => Comparison::Maximum,
        Some("better") => Comparison::Better,
        Some(_) => {
            return Err(malformed(
                "Comparison is not exact, minimum, maximum or better",
            ));
        }
    };
    let classes = context.all(ns::SAML, "AuthnContextClassRef");
    Ok(RequestedContext {
        comparison,
        classes: classes.map(Lookup::content).collect(),
    })
}

fn subject(root: Node) -> Result<Option<NameId>, Error> {
    let Some(subject) = root.only(ns::SAML, "Subject")? else {
        return Ok(None);
    };
    // Core 3.4.1.4: if we ignored an identifier, we could answer for the wrong person.
    let has = |name| subject.first(ns::SAML, name).is_some();
    if has("EncryptedID") || has("BaseID") {
        return Err(malformed("the request's Subject is not a plain NameID"));
    }
    Ok(subject.only(ns::SAML, "NameID")?.map(|name| NameId {
        format: (name
            .value_of("Format")
            .map_or(uri::NAMEID_UNSPECIFIED, uri::name_id_format))
        .to_owned(),
        value: name.content(),
    }))
}
