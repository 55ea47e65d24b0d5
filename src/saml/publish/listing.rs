//! One entity as the federation lists it.

use roxmltree::Node;

use super::{copy, rules, values::is_uri};
use crate::{
    base::clock::{Time, rfc3339},
    saml::{
        Error, ServiceProvider,
        error::malformed,
        uri::{self, ns},
        xml::{self, Element, Lookup},
    },
};

const EXTENSIONS: &str = "<md:Extensions>";

/// Who vouches for an entity, and since when (Metadata RPI 2.1).
pub struct Registration<'a> {
    pub authority: &'a str,
    pub since: Option<Time>,
}

pub struct Listing {
    pub(super) entity_id: String,
    pub(super) valid_until: Option<Time>,
    /// The children of the EntityDescriptor, which must declare the prefix `md`.
    pub(super) content: String,
}

impl Listing {
    /// Builds a facility's listing. `sp` must have been read from `entity_xml`. An error says why
    /// it cannot be published.
    pub fn of_facility(
        sp: &ServiceProvider,
        entity_xml: &str,
        registration: &Registration,
    ) -> Result<Self, Error> {
        if !is_uri(&sp.entity_id) {
            return Err(malformed("its entityID is not a valid URI"));
        }
        let document = xml::parse(entity_xml)?;
        let entity = document.root_element();
        let role = (entity.all(ns::MD, "SPSSODescriptor"))
            .filter(|role| is_in_use(*role, sp))
            .find_map(|role| published_role(role, entity))
            .ok_or_else(|| malformed("the address of its HTTP-POST endpoint is not a valid URI"))?;
        let extensions = copy::children(&extensions_of(entity), rules::ENTITY_EXTENSIONS);
        let extensions = Element::new("md:Extensions")
            .child(registration.element())
            .children(extensions.unwrap_or_default());
        let rest = copy::children(&[entity], rules::ENTITY_CHILDREN).unwrap_or_default();
        Ok(Self {
            entity_id: sp.entity_id.clone(),
            valid_until: sp.valid_until,
            content: write_fragment([extensions, role].into_iter().chain(rest)),
        })
    }

    /// Builds our own listing: all that our metadata says, with the registration added.
    pub fn of_identity_provider(own_xml: &str, registration: &Registration) -> Result<Self, Error> {
        let document = xml::parse(own_xml)?;
        let (entity, text) = (document.root_element(), document.input_text());
        let own: String = (entity.children().filter_map(|it| text.get(it.range()))).collect();
        let registration = write_fragment([registration.element()]);
        Ok(Self {
            entity_id: entity.value_of("entityID").unwrap_or_default().to_owned(),
            valid_until: None,
            content: match own.strip_prefix(EXTENSIONS) {
                Some(rest) => format!("{EXTENSIONS}{registration}{rest}"),
                None => format!("{EXTENSIONS}{registration}</md:Extensions>{own}"),
            },
        })
    }

    pub fn valid_until(&self) -> Option<Time> {
        self.valid_until
    }
}

impl Registration<'_> {
    fn element(&self) -> Element<'static> {
        let info = Element::new("mdrpi:RegistrationInfo")
            .attribute("registrationAuthority", self.authority.to_owned());
        match self.since {
            Some(since) => info.attribute("registrationInstant", rfc3339(since)),
            None => info,
        }
    }
}

/// Returns whether sign-ins go to this role, by an endpoint that can be published.
fn is_in_use(role: Node, sp: &ServiceProvider) -> bool {
    let protocols = role.value_of("protocolSupportEnumeration");
    let ends = xml::value::time(role, "validUntil").ok().flatten();
    let is_used = |endpoint: Node| {
        let location = endpoint.value_of("Location").unwrap_or_default();
        endpoint.value_of("Binding") == Some(uri::BINDING_POST)
            && location == sp.default_acs()
            && is_uri(location)
    };
    protocols.is_some_and(|all| all.split_whitespace().any(|it| it == ns::SAMLP))
        && ends.is_none_or(|ends| Some(ends) >= sp.valid_until)
        && role.all(ns::MD, "AssertionConsumerService").any(is_used)
}

fn published_role(role: Node, entity: Node) -> Option<Element<'static>> {
    let own = extensions_of(role);
    // UIInfo belongs to the role, but is often put on the entity.
    let mut extensions = copy::children(&own, rules::USER_INTERFACE)
        .filter(|found| !found.is_empty())
        .or_else(|| copy::children(&extensions_of(entity), rules::USER_INTERFACE))?;
    extensions.extend(copy::children(&own, rules::ROLE_EXTENSIONS)?);
    let extensions =
        (!extensions.is_empty()).then(|| Element::new("md:Extensions").children(extensions));
    let published = copy::empty_element(role, "md:SPSSODescriptor", rules::ROLE_ATTRIBUTES, 0)?;
    Some((published.children(extensions)).children(copy::children(&[role], rules::ROLE_CHILDREN)?))
}

fn extensions_of<'a, 'x>(owner: Node<'a, 'x>) -> Vec<Node<'a, 'x>> {
    owner.all(ns::MD, "Extensions").collect()
}

/// Writes the elements as they appear inside a parent that declares `md`.
fn write_fragment(elements: impl IntoIterator<Item = Element<'static>>) -> String {
    let parent = Element::new("md:Extensions").children(elements).canonical();
    let inside = parent
        .split_once('>')
        .and_then(|(_, rest)| rest.rsplit_once('<'));
    inside.map_or_else(String::new, |(inside, _)| inside.to_owned())
}
