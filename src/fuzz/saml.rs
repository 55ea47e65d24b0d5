//! Fuzzes the SAML readers. No accepted message may name an endpoint outside the metadata, nothing
//! signed may be changed, and usable metadata must stay usable when stored and when published.

use std::{io::Write, sync::LazyLock};

use base64::{Engine, engine::general_purpose::STANDARD};
use flate2::{Compression, write::DeflateEncoder};

use super::Target;
use crate::{
    base::{
        clock::{self, Span, sample as now},
        crypto::keys::{Algorithm, KeyPair},
    },
    saml::{
        self, Entity, Error, Inbound, Listing, LogoutEndpoint, LogoutStatus, LogoutWriter, NameId,
        Outbound, Publication, Registration, ServiceProvider,
        uri::{self, ns},
    },
};

const SP: &str = "https://sp.example.org/saml";
const ACS: &str = "https://sp.example.org/acs";
const ENDPOINT: &str = "https://idp.example.org/sso";
const SIGNED_NAME: &str = "sample";

static KEY: LazyLock<KeyPair> =
    LazyLock::new(|| KeyPair::generate(Algorithm::EcdsaP256, "example.org", now()).unwrap());
static SENDER: LazyLock<ServiceProvider> =
    LazyLock::new(|| ServiceProvider::parse(&entity(), now()).unwrap());
static SIGNED_METADATA: LazyLock<String> = LazyLock::new(|| published(&SENDER, &entity()).unwrap());

/// The input is a query or a form.
pub(super) const BINDINGS: Target = Target {
    name: "bindings",
    read: |input| {
        verify(|| Inbound::from_redirect(&String::from_utf8_lossy(input)))
            | verify(|| Inbound::from_post(input))
    },
    seeds: || {
        let mut deflated = DeflateEncoder::new(Vec::new(), Compression::none());
        deflated.write_all(request().as_bytes()).unwrap();
        let queries = logout_messages(uri::BINDING_REDIRECT)
            .map(|message| message.url.split_once('?').unwrap().1.to_owned());
        let unsigned = [
            form(&deflated.finish().unwrap()),
            form(request().as_bytes()),
        ];
        unsigned.into_iter().chain(queries).map(Vec::from).collect()
    },
};

/// The input is a message's XML, so that mutations get past base64.
pub(super) const REQUESTS: Target = Target {
    name: "requests",
    read: |input| {
        let form = form(input);
        verify(|| Inbound::from_post(form.as_bytes()))
    },
    seeds: || {
        let signed = logout_messages(uri::BINDING_POST)
            .map(|message| STANDARD.decode(&message.fields[0].1).unwrap());
        [request().into()].into_iter().chain(signed).collect()
    },
};

pub(super) const METADATA: Target = Target {
    name: "metadata",
    read: read_metadata,
    seeds: || {
        let groups = format!(
            r#"<EntitiesDescriptor xmlns="{}" validUntil="2100-01-01T00:00:00Z"><!-- a --><EntitiesDescriptor>{}</EntitiesDescriptor><EntityDescriptor entityID="urn:other"/></EntitiesDescriptor>"#,
            ns::MD,
            entity()
        );
        let utf16 = format!("\u{feff}{}", entity());
        vec![
            groups.into(),
            utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            SIGNED_METADATA.clone().into(),
            include_bytes!("../../metadata/example-facility.xml").into(),
        ]
    },
};

fn verify(decode: impl Fn() -> Result<Inbound, Error>) -> bool {
    let Ok(message) = decode() else {
        return false;
    };
    let again = || decode().unwrap();
    if let Ok(request) = message.verify_authn_request(&SENDER, ENDPOINT, now()) {
        assert_eq!(request.acs_url, ACS);
    } else if let Ok(request) = again().verify_logout_request(&SENDER, ENDPOINT, SP, &[&KEY], now())
    {
        assert_eq!(request.name.as_deref(), Some(SIGNED_NAME));
    } else if let Ok(response) = again().verify_logout_response(&SENDER, ENDPOINT, now()) {
        assert_eq!(response.in_response_to, "_1");
    } else {
        return false;
    }
    true
}

fn read_metadata(input: &[u8]) -> bool {
    let signed = |xml: &str| saml::signed_root(xml, std::slice::from_ref(&KEY.certificate_der));
    if let Ok(root) = saml::decode_xml(input).and_then(|xml| signed(&xml)) {
        assert_eq!(root, signed(&SIGNED_METADATA).unwrap());
    }
    let mut is_usable = false;
    let read = saml::read_metadata(input, now(), |entity| {
        if let Entity::Usable { sp, xml } = entity {
            is_usable = true;
            for copy in published(&sp, &xml).into_iter().chain([xml]) {
                let again = ServiceProvider::parse(&copy, now()).expect(&copy);
                assert_eq!(again.entity_id, sp.entity_id);
            }
        }
    });
    read.is_ok() && is_usable
}

fn published(sp: &ServiceProvider, xml: &str) -> Option<String> {
    let registration = Registration {
        authority: ENDPOINT,
        since: None,
    };
    let listing = Listing::of_facility(sp, xml, &registration).ok()?;
    let publication = Publication {
        key: &KEY,
        valid_until: now() + Span::days(1),
        cache_duration: Span::hours(1),
    };
    Some(publication.entity(&listing).sign().unwrap())
}

fn entity() -> String {
    format!(
        r#"<EntityDescriptor xmlns="{}" entityID="{SP}"><SPSSODescriptor protocolSupportEnumeration="{}"><KeyDescriptor><KeyInfo xmlns="{}"><X509Data><X509Certificate>{}</X509Certificate></X509Data></KeyInfo></KeyDescriptor><AssertionConsumerService index="1" isDefault="true" Binding="{}" Location="{ACS}"/></SPSSODescriptor></EntityDescriptor>"#,
        ns::MD,
        ns::SAMLP,
        ns::DS,
        STANDARD.encode(&KEY.certificate_der),
        uri::BINDING_POST,
    )
}

fn request() -> String {
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?><p:AuthnRequest xmlns:p="{}" xmlns="{}" ID="_1" Version="2.0" IssueInstant="{}" Destination="{ENDPOINT}" AssertionConsumerServiceURL="{ACS}" ForceAuthn="1" IsPassive="false"><Issuer>{SP}</Issuer><Subject><NameID>a&amp;<![CDATA[b]]></NameID></Subject><p:NameIDPolicy SPNameQualifier="{SP}"/><p:RequestedAuthnContext Comparison="minimum"><AuthnContextClassRef>urn:sample</AuthnContextClassRef></p:RequestedAuthnContext></p:AuthnRequest>"#,
        ns::SAMLP,
        ns::SAML,
        clock::rfc3339(now()),
    )
}

fn form(message: &[u8]) -> String {
    let fields = [
        ("SAMLRequest", &*STANDARD.encode(message)),
        ("RelayState", "a b"),
    ];
    serde_urlencoded::to_string(fields).unwrap()
}

fn logout_messages(binding: &str) -> [Outbound; 2] {
    let writer = LogoutWriter {
        issuer: SP,
        sp: &SENDER,
        endpoint: &LogoutEndpoint {
            binding: binding.into(),
            location: ENDPOINT.into(),
            response_location: None,
        },
        relay_state: Some("a b"),
        key: &KEY,
        now: now(),
    };
    let name = NameId {
        format: uri::NAMEID_TRANSIENT.into(),
        value: SIGNED_NAME.into(),
    };
    [
        writer.request("_1", &name, "_2").unwrap(),
        writer.response("_1", LogoutStatus::Partial).unwrap(),
    ]
}
