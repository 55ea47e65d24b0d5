//! Tests of the module through its public functions. xmlsec1 signs what we must accept, and xmlsec1
//! and xmllint judge what we write.

mod metadata;
mod properties;
mod publishing;
mod requests;
mod responses;
mod signatures;
mod tools;

use std::{fmt::Debug, io::Write, sync::LazyLock};

use flate2::{Compression, write::DeflateEncoder};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::{uri::ns, xml::value::base64, *};
use crate::base::{
    clock::{self, Time},
    crypto::keys::{Algorithm, KeyPair},
};

const SP: &str = "https://sp.example.org/shibboleth";
const ACS: &str = "https://sp.example.org/acs";
const ENDPOINT: &str = "https://idp.example.org/sso";

static RSA: LazyLock<KeyPair> = LazyLock::new(|| key(Algorithm::Rsa));
static OTHER_RSA: LazyLock<KeyPair> = LazyLock::new(|| key(Algorithm::Rsa));
static EC: LazyLock<KeyPair> = LazyLock::new(|| key(Algorithm::EcdsaP256));

fn key(algorithm: Algorithm) -> KeyPair {
    KeyPair::generate(algorithm, "example.org", now()).unwrap()
}

fn now() -> Time {
    clock::sample()
}

/// Returns an entity with one endpoint, whose role also has these attributes and children.
fn entity(attributes: &str, children: &str) -> String {
    format!(
        r#"<EntityDescriptor xmlns="{}" entityID="{SP}"><SPSSODescriptor protocolSupportEnumeration="{}" {attributes}>{children}<AssertionConsumerService index="1" Binding="{}" Location="{ACS}"/></SPSSODescriptor></EntityDescriptor>"#,
        ns::MD,
        ns::SAMLP,
        uri::BINDING_POST,
    )
}

fn provider(attributes: &str, children: &str) -> ServiceProvider {
    ServiceProvider::parse(&entity(attributes, children), now()).unwrap()
}

fn key_descriptor(attributes: &str, certificate_der: &[u8], methods: &[&str]) -> String {
    let methods = methods
        .iter()
        .map(|it| format!(r#"<EncryptionMethod Algorithm="{it}"/>"#));
    format!(
        "<KeyDescriptor {attributes}><KeyInfo xmlns='{}'><X509Data><X509Certificate>\n{}\n</X509Certificate></X509Data></KeyInfo>{}</KeyDescriptor>",
        ns::DS,
        base64(certificate_der),
        methods.collect::<String>(),
    )
}

fn request(attributes: &str, children: &str) -> String {
    format!(
        r#"<p:AuthnRequest xmlns:p="{}" xmlns="{}" ID="_1" Version="2.0" IssueInstant="{}" {attributes}><Issuer>{SP}</Issuer>{children}</p:AuthnRequest>"#,
        ns::SAMLP,
        ns::SAML,
        clock::rfc3339(now()),
    )
}

fn escaped(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

fn query(xml: &str) -> String {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(xml.as_bytes()).unwrap();
    form(encoder.finish().unwrap())
}

fn form(message: impl AsRef<[u8]>) -> String {
    format!("SAMLRequest={}", escaped(&base64(message.as_ref())))
}

fn redirected(query: &str, sp: &ServiceProvider) -> Result<AuthnRequest, Error> {
    Inbound::from_redirect(query)?.verify_authn_request(sp, ENDPOINT, now())
}

fn posted(form: &str, sp: &ServiceProvider) -> Result<AuthnRequest, Error> {
    Inbound::from_post(form.as_bytes())?.verify_authn_request(sp, ENDPOINT, now())
}

#[track_caller]
fn assert_refused(result: Result<impl Debug, Error>, cause: &str) {
    let message = result.expect_err(cause).to_string();
    assert!(
        message.contains(cause),
        "{message:?} does not say {cause:?}"
    );
    assert!(!message.contains("example.org"), "{message:?} names a host");
}
