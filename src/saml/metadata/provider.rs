//! One service provider, read from its EntityDescriptor (Metadata 2.3.2 and 2.4.4).
//!
//! It is usable if it speaks SAML 2.0 and has an HTTP-POST endpoint. Lesser faults are warnings.
//! Elements may come in any order, and unknown ones are passed over.

use roxmltree::Node;
use url::Url;

use super::{EncryptionKey, MAX_ENTITY_ID, check_expiry, earliest, keys::Keys};
use crate::{
    base::{
        clock::Time,
        config::NameFormat,
        crypto::keys::{Algorithm, KeyPair, Keyring},
    },
    saml::{
        Error, MAX_ENTITY, PublicKey,
        error::{malformed, too_large},
        uri::{self, ns},
        xml::{self, Lookup, value},
    },
};

/// What we use of a service provider's metadata. Every URL in it is `http` or `https`.
#[derive(Clone, Debug)]
pub struct ServiceProvider {
    pub entity_id: String,
    /// The earliest `validUntil` of the entity, its role and the groups around it.
    pub valid_until: Option<Time>,
    pub display_name: Option<String>,
    pub description: Option<String>,
    pub information_url: Option<String>,
    pub privacy_url: Option<String>,
    pub authn_requests_signed: bool,
    pub want_assertions_signed: bool,
    pub name_id_formats: Vec<String>,
    pub signing_keys: Vec<PublicKey>,
    pub encryption_keys: Vec<EncryptionKey>,
    /// Whether it offers a key for encryption, but none that can be read.
    pub is_encryption_unreadable: bool,
    pub logout_endpoints: Vec<LogoutEndpoint>,
    pub signing_methods: Vec<String>,
    /// The names and values of its entity attributes, such as entity categories.
    pub entity_attributes: Vec<(String, Vec<String>)>,
    /// Its AttributeConsumingServices, the default first.
    pub attribute_services: Vec<AttributeService>,
    pub warnings: Vec<String>,
    /// The index and URL of each HTTP-POST endpoint. There is at least one, and the default is
    /// first.
    acs: Vec<(Option<u16>, String)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogoutEndpoint {
    pub binding: String,
    pub location: String,
    pub response_location: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AttributeService {
    pub index: Option<u16>,
    pub attributes: Vec<RequestedAttribute>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RequestedAttribute {
    pub name: String,
    /// Whether its NameFormat says basic.
    pub is_basic: bool,
    pub friendly_name: Option<String>,
    pub required: bool,
}

impl ServiceProvider {
    /// Reads a standalone EntityDescriptor. An error says why it is not usable.
    pub fn parse(entity_xml: &str, now: Time) -> Result<Self, Error> {
        if entity_xml.len() > MAX_ENTITY {
            return Err(too_large("the entity's metadata", MAX_ENTITY as u64));
        }
        let document = xml::parse(entity_xml)?;
        let entity = document.root_element();
        let entity_id = entity_id(entity)?;
        let role = usable_role(entity, now)?;
        let valid_until = earliest(
            value::time(entity, "validUntil")?,
            value::time(role, "validUntil")?,
        );
        check_expiry(valid_until, now)?;

        let keys = Keys::read(role, now)?;
        let services = default_first(role.all(ns::MD, "AttributeConsumingService"));
        let ui: Vec<_> = extensions([role, entity], ns::MDUI, "UIInfo").collect();
        let organisation: Vec<_> = entity.all(ns::MD, "Organization").collect();
        let mut sp = Self {
            entity_id,
            valid_until,
            display_name: localised(&ui, ns::MDUI, "DisplayName", one_line)
                .or_else(|| localised(&services, ns::MD, "ServiceName", one_line))
                .or_else(|| localised(&organisation, ns::MD, "OrganizationDisplayName", one_line)),
            description: localised(&ui, ns::MDUI, "Description", one_line)
                .or_else(|| localised(&services, ns::MD, "ServiceDescription", one_line)),
            information_url: localised(&ui, ns::MDUI, "InformationURL", web_url),
            privacy_url: localised(&ui, ns::MDUI, "PrivacyStatementURL", web_url),
            authn_requests_signed: value::boolean(role, "AuthnRequestsSigned")?.unwrap_or(false),
            want_assertions_signed: value::boolean(role, "WantAssertionsSigned")?.unwrap_or(false),
            name_id_formats: role
                .all(ns::MD, "NameIDFormat")
                .map(|format| uri::name_id_format(&format.content()).to_owned())
                .collect(),
            signing_keys: keys.signing,
            encryption_keys: keys.encryption,
            is_encryption_unreadable: keys.is_encryption_unreadable,
            logout_endpoints: role
                .all(ns::MD, "SingleLogoutService")
                .filter_map(logout_endpoint)
                .collect(),
            signing_methods: extensions([role, entity], ns::ALG, "SigningMethod")
                .filter_map(|method| method.value_of("Algorithm").map(str::to_owned))
                .collect(),
            entity_attributes: entity_attributes(entity),
            attribute_services: services.into_iter().map(attribute_service).collect(),
            warnings: keys.warnings,
            acs: post_endpoints(role),
        };
        sp.add_warnings();
        Ok(sp)
    }

    pub fn default_acs(&self) -> &str {
        self.acs_urls().next().unwrap_or_default()
    }

    pub fn has_acs(&self, url: &str) -> bool {
        self.acs_urls().any(|known| known == url)
    }

    /// Returns the URLs that responses may be posted to, the default first.
    pub fn acs_urls(&self) -> impl Iterator<Item = &str> {
        self.acs.iter().map(|(_, url)| url.as_str())
    }

    pub(in crate::saml) fn acs_at(&self, index: u16) -> Option<&str> {
        let (_, url) = self.acs.iter().find(|(own, _)| *own == Some(index))?;
        Some(url)
    }

    /// Returns the attributes that the service with this index requests, or else the default
    /// service.
    pub fn requested_attributes(&self, index: Option<u16>) -> &[RequestedAttribute] {
        let services = &self.attribute_services;
        let chosen = services
            .iter()
            .find(|it| index.is_some() && it.index == index);
        chosen.or(services.first()).map_or(&[], |it| &it.attributes)
    }

    /// Chooses our signing key for this service provider: ECDSA if we have such a key and its
    /// metadata declares the algorithm (Algorithm Support 2.4), and otherwise the default key.
    pub fn choose_signing_key<'a>(&self, keys: &'a Keyring) -> anyhow::Result<&'a KeyPair> {
        let is_declared = (self.signing_methods.iter()).any(|it| it == uri::ECDSA_SHA256);
        match keys.signing_key_with(Algorithm::EcdsaP256) {
            Some(key) if is_declared => Ok(key),
            _ => keys.signing_key(),
        }
    }

    fn add_warnings(&mut self) {
        let is_plain = |url: &str| Url::parse(url).is_ok_and(|url| url.scheme() == "http");
        let faults = [
            (self.acs_urls().any(is_plain), "an endpoint uses plain HTTP"),
            (self.display_name.is_none(), "it has no display name"),
            (self.privacy_url.is_none(), "it has no privacy statement"),
        ];
        let found = faults.into_iter().filter(|(found, _)| *found);
        self.warnings.extend(found.map(|(_, text)| text.to_owned()));
    }
}

fn entity_id(entity: Node) -> Result<String, Error> {
    if !entity.has_tag_name((ns::MD, "EntityDescriptor")) {
        return Err(malformed("the XML is not a SAML 2.0 EntityDescriptor"));
    }
    match entity.value_of("entityID") {
        None => Err(malformed("it has no entityID")),
        Some(id) if id.chars().count() > MAX_ENTITY_ID => Err(Error::TooLarge(format!(
            "its entityID is longer than the limit of {MAX_ENTITY_ID} characters"
        ))),
        Some(id) if id.contains(char::is_control) => {
            Err(malformed("its entityID has a control character"))
        }
        Some(id) => Ok(id.to_owned()),
    }
}

fn usable_role<'a, 'x>(entity: Node<'a, 'x>, now: Time) -> Result<Node<'a, 'x>, Error> {
    let usable = |role: Node<'a, 'x>| {
        let protocols = role
            .value_of("protocolSupportEnumeration")
            .unwrap_or_default();
        if !protocols.split_whitespace().any(|it| it == ns::SAMLP) {
            return Err(malformed("it does not speak SAML 2.0"));
        }
        if post_endpoints(role).is_empty() {
            return Err(malformed(
                "it has no HTTP-POST AssertionConsumerService with an http or https address",
            ));
        }
        check_expiry(value::time(role, "validUntil")?, now).map(|()| role)
    };
    (entity.all(ns::MD, "SPSSODescriptor").map(usable))
        .reduce(Result::or)
        .unwrap_or_else(|| Err(malformed("it is not a service provider")))
}

fn post_endpoints(role: Node) -> Vec<(Option<u16>, String)> {
    let endpoints = role.all(ns::MD, "AssertionConsumerService");
    default_first(endpoints.filter(|it| it.value_of("Binding") == Some(uri::BINDING_POST)))
        .into_iter()
        .filter_map(|it| Some((index_of(it), web_url(it.value_of("Location")?)?)))
        .collect()
}

/// Sorts the default to the front. That is the first marked as the default, else the first that is
/// not marked otherwise, else the first (Metadata 2.2.3).
fn default_first<'a, 'x>(nodes: impl Iterator<Item = Node<'a, 'x>>) -> Vec<Node<'a, 'x>> {
    let mut nodes: Vec<_> = nodes.collect();
    nodes.sort_by_cached_key(|node| match value::boolean(*node, "isDefault") {
        Ok(Some(true)) => 0,
        Ok(None) | Err(_) => 1,
        Ok(Some(false)) => 2,
    });
    nodes
}

fn index_of(node: Node) -> Option<u16> {
    value::index(node, "index").ok().flatten()
}

fn logout_endpoint(endpoint: Node) -> Option<LogoutEndpoint> {
    Some(LogoutEndpoint {
        binding: endpoint.value_of("Binding")?.to_owned(),
        location: web_url(endpoint.value_of("Location")?)?,
        response_location: endpoint.value_of("ResponseLocation").and_then(web_url),
    })
}

fn attribute_service(service: Node) -> AttributeService {
    let attributes = service.all(ns::MD, "RequestedAttribute").filter_map(|it| {
        Some(RequestedAttribute {
            name: it.value_of("Name")?.to_owned(),
            is_basic: it.value_of("NameFormat") == Some(uri::name_format(NameFormat::Basic)),
            friendly_name: it.value_of("FriendlyName").map(str::to_owned),
            required: matches!(value::boolean(it, "isRequired"), Ok(Some(true))),
        })
    });
    AttributeService {
        index: index_of(service),
        attributes: attributes.collect(),
    }
}

fn entity_attributes(entity: Node) -> Vec<(String, Vec<String>)> {
    extensions([entity], ns::MDATTR, "EntityAttributes")
        .flat_map(|list| list.all(ns::SAML, "Attribute"))
        .filter_map(|attribute| {
            let values = attribute
                .all(ns::SAML, "AttributeValue")
                .map(Lookup::content);
            Some((attribute.value_of("Name")?.to_owned(), values.collect()))
        })
        .collect()
}

fn extensions<'a, 'x: 'a, const N: usize>(
    owners: [Node<'a, 'x>; N],
    namespace: &'static str,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'x>> {
    (owners.into_iter())
        .flat_map(|owner| owner.all(ns::MD, "Extensions"))
        .flat_map(move |extensions| extensions.all(namespace, name))
}

/// Returns the English value among those that `accept` allows, or else the first of them.
fn localised(
    parents: &[Node],
    namespace: &'static str,
    name: &'static str,
    accept: fn(&str) -> Option<String>,
) -> Option<String> {
    let is_english = |node: Node| {
        let tag = node.attribute((ns::XML, "lang")).unwrap_or_default();
        tag.split('-')
            .next()
            .is_some_and(|it| it.eq_ignore_ascii_case("en"))
    };
    parents
        .iter()
        .flat_map(|parent| parent.all(namespace, name))
        .filter_map(|node| Some((is_english(node), accept(&node.content())?)))
        .min_by_key(|(is_english, _)| !is_english)
        .map(|(_, text)| text)
}

fn one_line(text: &str) -> Option<String> {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    (!words.is_empty()).then(|| words.join(" "))
}

/// Accepts an `http` or `https` URL. It is not normalised, because requests and responses must
/// repeat it exactly.
fn web_url(text: &str) -> Option<String> {
    let (scheme, _) = text.split_once("://")?;
    let is_web = scheme.eq_ignore_ascii_case("https") || scheme.eq_ignore_ascii_case("http");
    (is_web && !text.contains(char::is_control) && Url::parse(text).is_ok())
        .then(|| text.to_owned())
}
