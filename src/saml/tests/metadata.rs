use std::io::Read;

use openssl::{hash::MessageDigest, pkey::PKey, rsa::Rsa, x509::X509};

use super::*;
use crate::base::clock::Span;

/// Returns an entity that relies on its group for its namespace.
fn member(id: &str, children: &str) -> String {
    entity("", children)
        .replace(&format!(" xmlns=\"{}\"", ns::MD), "")
        .replace(SP, id)
}

fn group(attributes: &str, members: &str) -> String {
    format!(
        "<EntitiesDescriptor xmlns='{}' {attributes}>{members}</EntitiesDescriptor>",
        ns::MD
    )
}

fn entities(input: impl Read) -> Result<Vec<Entity>, Error> {
    let mut entities = Vec::new();
    read_metadata(input, now(), |entity| entities.push(entity))?;
    Ok(entities)
}

fn only_usable(input: &[u8]) -> (ServiceProvider, String) {
    match &entities(input).unwrap()[..] {
        [Entity::Usable { sp, xml }] => ((**sp).clone(), xml.clone()),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_provider_is_read_in_any_order_with_english_preferred() {
    let children = format!(
        "<AttributeConsumingService index='1'><RequestedAttribute Name='a'/></AttributeConsumingService>
         <AttributeConsumingService index='2' isDefault='1'><RequestedAttribute Name='b' isRequired='1'/></AttributeConsumingService>
         <SingleLogoutService Binding='b' Location='javascript://%0aalert(1)'/>
         <SingleLogoutService Binding='b' Location='{ACS}'/><NameIDFormat> f </NameIDFormat>
         <Extensions><SigningMethod xmlns='{}' Algorithm='m'/><UIInfo xmlns='{}'>
           <DisplayName xml:lang='de'>Quelle</DisplayName><DisplayName xml:lang='en-GB'>Light\n &amp; sound</DisplayName>
           <InformationURL xml:lang='en'>javascript:alert(1)</InformationURL>
           <PrivacyStatementURL xml:lang='fr'>https://example.org/p</PrivacyStatementURL>
         </UIInfo></Extensions>",
        ns::ALG, ns::MDUI,
    );
    let tail = format!(
        "<ContactPerson contactType='support'><EmailAddress>mailto:help@example.org</EmailAddress></ContactPerson>
         <Extensions><EntityAttributes xmlns='{}'><Attribute xmlns='{}' Name='n'>
         <AttributeValue>v</AttributeValue></Attribute></EntityAttributes></Extensions></EntityDescriptor>",
        ns::MDATTR, ns::SAML,
    );
    let (sp, _) = only_usable(
        entity("", &children)
            .replace("</EntityDescriptor>", &tail)
            .as_bytes(),
    );
    assert_eq!(sp.display_name.as_deref(), Some("Light & sound"));
    assert_eq!(sp.information_url, None);
    assert_eq!(sp.privacy_url.as_deref(), Some("https://example.org/p"));
    assert_eq!(sp.name_id_formats, ["f"]);
    assert_eq!(sp.signing_methods, ["m"]);
    assert_eq!(sp.logout_endpoints.len(), 1);
    assert_eq!(sp.entity_attributes, [("n".into(), vec!["v".into()])]);
    for (index, name, required) in [
        (None, "b", true),
        (Some(1), "a", false),
        (Some(9), "b", true),
    ] {
        assert_eq!(
            sp.requested_attributes(index),
            [crate::saml::metadata::RequestedAttribute {
                is_basic: false,
                friendly_name: None,
                name: name.into(),
                required
            }]
        );
    }
}

#[test]
fn lesser_faults_are_warnings_and_weak_keys_are_never_used() {
    let weak_key = PKey::from_rsa(Rsa::generate(2047).unwrap()).unwrap();
    let mut weak = X509::builder().unwrap();
    weak.set_pubkey(&weak_key).unwrap();
    let good = openssl::x509::X509::from_der(&RSA.certificate_der).unwrap();
    weak.set_not_before(good.not_before()).unwrap();
    weak.set_not_after(good.not_after()).unwrap();
    weak.sign(&weak_key, MessageDigest::sha256()).unwrap();
    let keys = [
        &weak.build().to_der().unwrap()[..],
        b"rubbish",
        &EC.certificate_der,
    ];
    let keys = keys.map(|der| key_descriptor("", der, &[])).concat();
    let xml = entity("", &keys).replace(ACS, "http://sp.example.org/acs");
    let sp = ServiceProvider::parse(&xml, now() + Span::days(8000)).unwrap();
    assert_eq!((sp.signing_keys.len(), sp.encryption_keys.len()), (1, 0));
    assert_eq!(
        sp.warnings,
        [
            "an RSA key has 2047 bits, fewer than the 2048 required, so it is not used",
            "a certificate cannot be read, so it is not used",
            "a certificate expired on 2047-01-10; its key is still used",
            "its encryption key cannot be read, so assertions go unencrypted until it is corrected",
            "an endpoint uses plain HTTP",
            "it has no display name",
            "it has no privacy statement",
        ]
    );
}

#[test]
fn an_entity_takes_its_namespaces_and_expiry_out_of_nested_groups() {
    let name = "<Extensions><ui:UIInfo><ui:DisplayName>A&#38;<![CDATA[<B>]]></ui:DisplayName></ui:UIInfo></Extensions>";
    let member =
        member("a", name).replace(" entityID", " validUntil='2040-01-01T00:00:00' entityID");
    let inner = group(
        &format!(
            "xmlns:ui='{}' validUntil='2030-01-01T01:00:00+01:00'",
            ns::MDUI
        ),
        &member,
    );
    let xml = group(
        "xmlns:ui='urn:hidden' validUntil='2035-01-01T00:00:00Z' cacheDuration='P1DT1H0.5S'",
        &inner,
    );
    let (sp, alone) = only_usable(xml.as_bytes());
    for sp in [sp, ServiceProvider::parse(&alone, now()).unwrap()] {
        assert_eq!(sp.display_name.as_deref(), Some("A&<B>"));
        assert_eq!(
            clock::rfc3339(sp.valid_until.unwrap()),
            "2030-01-01T00:00:00Z"
        );
    }
    let root = read_metadata(xml.as_bytes(), now(), drop).unwrap();
    assert_eq!(
        clock::rfc3339(root.valid_until.unwrap()),
        "2035-01-01T00:00:00Z"
    );
    assert_eq!(root.cache_duration, Some(Span::hours(25)));
}

#[test]
fn a_bad_entity_costs_only_itself() {
    let good = member("bad", "");
    let huge = "é".repeat(MAX_ENTITY / 2);
    for (bad, cause) in [
        (
            good.replace(ns::SAMLP, "urn:oasis:names:tc:SAML:1.1:protocol"),
            "SAML 2.0",
        ),
        (
            good.replace(uri::BINDING_POST, uri::BINDING_REDIRECT),
            "HTTP-POST",
        ),
        (good.replace(ACS, "javascript:alert(1)"), "HTTP-POST"),
        (good.replace("SPSSO", "IDPSSO"), "not a service provider"),
        (good.replace("entityID", "name"), "no entityID"),
        (
            good.replace(" entityID", " validUntil='soon' entityID"),
            "validUntil",
        ),
        (
            good.replace(" protocolS", " validUntil='2020-01-01T00:00:00Z' protocolS"),
            "expired",
        ),
        (group("validUntil='2020-01-01T00:00:00Z'", &good), "expired"),
        (group("validUntil='soon'", &good), "validUntil"),
        (
            "<EntityDescriptor entityID='bad'/>".into(),
            "not a service provider",
        ),
        (member("first", ""), "duplicate"),
        (member("bad", "<undeclared:a/>"), "not well formed"),
        (member("bad", "AT&T"), "not well formed"),
        (member("bad", &huge), "4 MiB"),
        (member("bad", &format!("<!--{huge}-->")), "4 MiB"),
        (
            member("bad", &("<a>".repeat(99) + &"</a>".repeat(99))),
            "64 levels",
        ),
    ] {
        let xml = group("", &[member("first", ""), bad, member("last", "")].concat());
        match &entities(xml.as_bytes()).unwrap()[..] {
            [
                Entity::Usable { .. },
                Entity::Skipped { reason, .. },
                Entity::Usable { .. },
            ] => {
                assert!(reason.contains(cause), "{reason:?} does not say {cause:?}");
            }
            other => panic!("{cause}: {other:?}"),
        }
    }
}

#[test]
fn an_entity_hidden_in_an_extension_is_not_a_member() {
    let hidden = format!("<Extensions>{}</Extensions>", member("hidden", ""));
    let (sp, _) = only_usable(group("", &(hidden + &member("a", ""))).as_bytes());
    assert_eq!(sp.entity_id, "a");
}

#[test]
fn a_broken_document_is_refused_with_its_cause() {
    let good = group("", &member("a", ""));
    let deep = (0..70).fold(String::new(), |inner, _| group("", &inner));
    for (xml, cause) in [
        (String::new(), "empty"),
        ("{}".into(), "not XML"),
        ("<html/>".into(), "root is not"),
        (good.replace(ns::MD, "urn:other"), "root is not"),
        (format!("<!DOCTYPE a>{good}"), "DTD"),
        (good.replace("</EntitiesDescriptor>", ""), "ends before"),
        (good.replace("</SPSSODescriptor>", ""), "not well formed"),
        (good.repeat(2), "more than one root"),
        (
            group("validUntil='2020-01-01T00:00:00Z'", ""),
            "expired at 2020",
        ),
        (
            format!("<?xml version='1.0' encoding='x'?>{good}"),
            "unknown encoding",
        ),
        (deep, "64 levels"),
    ] {
        assert_refused(entities(xml.as_bytes()), cause);
    }
    assert_refused(entities(&b"<a \xff/>"[..]), "not valid UTF-8");
    assert_refused(entities(b"<!--".chain(std::io::repeat(b'a'))), "32 MiB");
}

#[test]
fn every_encoding_gives_the_same_entity() {
    // Long enough to cross the decoder's chunks.
    let xml = group("", &member("Zürich", &"ü".repeat(70_000)));
    let declared = |name: &str| format!("<?xml version='1.0' encoding='{name}'?>\r\n{xml}\r\n");
    let utf16 =
        |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let (_, expected) = only_usable(xml.as_bytes());
    for bytes in [
        format!("\u{feff}{}", declared("utf-8")).into_bytes(),
        format!("\n{}", declared("UTF-8")).into_bytes(),
        utf16(format!("\u{feff}{}", declared("UTF-8")), u16::to_le_bytes),
        utf16(format!("\u{feff}{xml}"), u16::to_be_bytes),
        utf16(declared("UTF-16"), u16::to_le_bytes),
        declared("ISO-8859-1").chars().map(|c| c as u8).collect(),
    ] {
        assert!(only_usable(&bytes).1 == expected);
    }
}
