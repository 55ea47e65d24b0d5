//! Whatever a facility supplies, what we publish satisfies the schemas and xmlsec1.

use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};

use super::*;
use crate::base::clock::Span;

const REGISTRATION: Registration = Registration {
    authority: "https://idp.example.org/federation",
    since: None,
};

fn publication(key: &KeyPair) -> Publication<'_> {
    Publication {
        key,
        valid_until: now() + Span::days(14),
        cache_duration: Span::hours(1),
    }
}

fn listing(xml: &str) -> Result<Listing, Error> {
    Listing::of_facility(&ServiceProvider::parse(xml, now())?, xml, &REGISTRATION)
}

/// Generates texts that are nearly URIs, numbers, truth values or language tags.
fn near_miss() -> impl Strategy<Value = String> {
    let pieces = [
        "https://",
        "example.org",
        "urn:",
        "mailto:",
        "/",
        "//",
        ":",
        "80",
        "0",
        "99999",
        "%",
        "%2F",
        "[",
        "]",
        "[::1]",
        "#",
        "?",
        "@",
        " ",
        "é",
        "&amp;",
        "&lt;",
        "&#9;",
        "\\",
        "{",
        "en",
        "_",
        "-",
        "+",
        "TRUE",
        "signing",
    ];
    let start = select(vec!["", "https://", "https://example.org"]);
    (start, vec(select(pieces.to_vec()), 0..5))
        .prop_map(|(start, rest)| start.to_owned() + &rest.concat())
}

fn any_child() -> impl Strategy<Value = String> {
    let shapes = vec![
        "<NameIDFormat>$1</NameIDFormat>",
        "<SingleLogoutService Binding='$1' Location='$2' ResponseLocation='$1'/>",
        "<AssertionConsumerService Binding='urn:b' Location='$1' index='$2' isDefault='$2'/>",
        "<ContactPerson contactType='$1'><EmailAddress>$2</EmailAddress><SurName>$1</SurName><SurName>b</SurName></ContactPerson>",
        "<Organization><OrganizationURL>$1</OrganizationURL><OrganizationName xml:lang='$2'>a</OrganizationName><OrganizationDisplayName>$2</OrganizationDisplayName></Organization>",
        "<AttributeConsumingService><RequestedAttribute Name='$1' NameFormat='$2' isRequired='$2'/><ServiceName>$2</ServiceName></AttributeConsumingService>",
        "<KeyDescriptor use='$1'><EncryptionMethod Algorithm='$2'/></KeyDescriptor>",
        "<Extensions><UIInfo xmlns='urn:oasis:names:tc:SAML:metadata:ui'><Logo width='$2' height='9'>$1</Logo><InformationURL xml:lang='$2'>$1</InformationURL></UIInfo></Extensions>",
        "<Extensions/><Unknown ID='same'>$1</Unknown>",
    ];
    (select(shapes), near_miss(), near_miss())
        .prop_map(|(shape, one, two)| shape.replace("$1", &one).replace("$2", &two))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 8,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_children_in_any_order_are_published_validly(
        facilities in vec((near_miss(), vec(any_child(), 0..10)), 150),
    ) {
        let listings: Vec<_> = (facilities.iter())
            .filter_map(|(id, children)| listing(&entity("", &children.concat()).replace(SP, id)).ok())
            .collect();
        prop_assert!(listings.len() > 30);
        let xml = publication(&EC).aggregate(SP, now(), listings).sign().unwrap();
        tools::validate(&xml);
        tools::verify(&xml, "EntitiesDescriptor", &EC);
    }
}

#[test]
fn a_single_entity_is_signed_and_ends_when_its_own_metadata_does() {
    let xml = entity("validUntil='2027-01-20T23:59:60Z'", "");
    let signed = publication(&RSA)
        .entity(&listing(&xml).unwrap())
        .sign()
        .unwrap();
    tools::validate(&signed);
    tools::verify(&signed, "EntityDescriptor", &RSA);
    assert!(
        signed.contains(r#"validUntil="2027-01-20T23:59:59Z""#),
        "{signed}"
    );
}

#[test]
fn what_no_schema_allows_is_not_published_and_the_reason_is_given() {
    let reason = |xml: String| listing(&xml).err().unwrap().to_string();
    assert!(reason(entity("", "").replace(SP, "urn:100%")).contains("entityID"));
    assert!(reason(entity("", "").replace(ACS, "https://example.org/?a[]=1")).contains("endpoint"));
}
