use super::*;
use crate::base::clock::Span;

const IDP: &str = "https://idp.example.org/idp/shibboleth";
const XENC11: &str = "http://www.w3.org/2009/xmlenc11#";
use crate::base::config::NameFormat;

pub fn reply<'a>(sp: &'a ServiceProvider, key: &'a KeyPair) -> Reply<'a> {
    Reply {
        issuer: IDP,
        sp,
        acs_url: "https://sp.example.org/acs?a=1&b=2",
        in_response_to: Some("_1"),
        key,
        now: now(),
    }
}

pub fn success(reply: &Reply, values: &[String], encryption: Encryption) -> String {
    let statement = Statement {
        name_id: &NameId {
            format: uri::NAMEID_PERSISTENT.into(),
            value: "opaque".into(),
        },
        session_index: values.first().map_or("index", String::as_str),
        authn_instant: now() - Span::hours(1),
        session_expires: now() + Span::hours(7),
        authn_context: uri::CONTEXT_PASSWORD,
        attributes: &[Attribute {
            name: "urn:oid:2.5.4.4".into(),
            format: NameFormat::Uri,
            friendly_name: "sn".into(),
            values: values.to_vec(),
        }],
    };
    reply
        .success(&statement, Signing::Auto, encryption)
        .unwrap()
}

/// Returns one attribute of every element with this name, or their texts if `attribute` is empty.
pub fn found(xml: &str, element: &str, attribute: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(xml).unwrap();
    let elements = document.descendants().filter(|it| it.has_tag_name(element));
    let values = elements.filter_map(|it| match attribute {
        "" => Some(it.text().unwrap_or_default()),
        _ => it.attribute(attribute),
    });
    values.map(str::to_owned).collect()
}

#[test]
fn a_response_is_valid_signed_and_complete() {
    let values = ["Texas A&M <b>\"é\"</b>\r\n\t]]>".to_owned()];
    let sp = provider("WantAssertionsSigned='true'", "");
    for key in [&*RSA, &*EC] {
        let reply = reply(&sp, key);
        let xml = success(&reply, &values, Encryption::Auto);
        tools::validate(&xml);
        tools::verify(&xml, "Response", key);
        tools::verify(&xml, "Assertion", key);
        assert_eq!(tools::canonicalise(&xml), xml);
        for (element, attribute, expected) in [
            ("AttributeValue", "", &*values[0]),
            ("Audience", "", SP),
            ("Response", "Destination", reply.acs_url),
            ("Response", "InResponseTo", "_1"),
            (
                "StatusCode",
                "Value",
                "urn:oasis:names:tc:SAML:2.0:status:Success",
            ),
            ("NameID", "NameQualifier", IDP),
            ("NameID", "SPNameQualifier", SP),
            ("SubjectConfirmationData", "Recipient", reply.acs_url),
            ("SubjectConfirmationData", "InResponseTo", "_1"),
            (
                "SubjectConfirmationData",
                "NotOnOrAfter",
                "2027-01-15T08:05:00Z",
            ),
            ("Conditions", "NotBefore", "2027-01-15T07:57:00Z"),
            ("AuthnStatement", "AuthnInstant", "2027-01-15T07:00:00Z"),
            (
                "AuthnStatement",
                "SessionNotOnOrAfter",
                "2027-01-15T15:00:00Z",
            ),
        ] {
            assert_eq!(found(&xml, element, attribute), [expected]);
        }
    }
}

#[test]
fn what_is_not_there_is_left_out() {
    let sp = provider("", "");
    let unsolicited = Reply {
        in_response_to: None,
        ..reply(&sp, &EC)
    };
    let xml = success(&unsolicited, &[], Encryption::Auto);
    tools::validate(&xml);
    assert!(!xml.contains("AttributeStatement") && !xml.contains("InResponseTo"));
    assert_eq!(found(&xml, "SignatureValue", "").len(), 1);
}

#[test]
fn the_cipher_follows_the_setting_and_then_the_metadata() {
    let name = |short: &str| match short.ends_with("gcm") {
        true => format!("{XENC11}{short}"),
        false => format!("{}{short}", ns::XENC),
    };
    for (setting, listed, expected) in [
        (Encryption::Auto, &[][..], "aes128-gcm"),
        (Encryption::Auto, &["rsa-1_5"], "aes128-gcm"),
        (
            Encryption::Auto,
            &["aes128-cbc", "aes256-gcm"],
            "aes256-gcm",
        ),
        (
            Encryption::Auto,
            &["tripledes-cbc", "aes256-cbc"],
            "aes256-cbc",
        ),
        (Encryption::Auto, &["tripledes-cbc"], "aes128-cbc"),
        (Encryption::Cbc, &["aes128-gcm", "aes192-cbc"], "aes192-cbc"),
        (Encryption::Gcm, &["aes256-cbc"], "aes128-gcm"),
    ] {
        let listed: Vec<_> = listed.iter().map(|it| name(it)).collect();
        let listed: Vec<_> = listed.iter().map(String::as_str).collect();
        let sp = provider("", &key_descriptor("", &RSA.certificate_der, &listed));
        let xml = success(&reply(&sp, &EC), &["secret value".into()], setting);
        assert!(!xml.contains("secret value"));
        assert_eq!(
            found(&xml, "EncryptionMethod", "Algorithm"),
            [name(expected), name("rsa-oaep-mgf1p")]
        );
        tools::validate(&xml);
        tools::verify(&xml, "Response", &EC);
        assert_eq!(
            found(&tools::decrypt(&xml, &RSA), "AttributeValue", ""),
            ["secret value"]
        );
    }
}

#[test]
fn the_newer_key_transport_is_used_only_when_listed_alone() {
    let (newer, older) = (
        format!("{XENC11}rsa-oaep"),
        format!("{}rsa-oaep-mgf1p", ns::XENC),
    );
    for (listed, expected) in [(&[&*newer][..], &newer), (&[&*newer, &*older], &older)] {
        let sp = provider("", &key_descriptor("", &RSA.certificate_der, listed));
        let xml = success(&reply(&sp, &EC), &[], Encryption::Auto);
        assert_eq!(&found(&xml, "EncryptionMethod", "Algorithm")[1], expected);
    }
}

#[test]
fn the_assertion_is_plain_when_encryption_is_off_or_no_key_is_for_it() {
    for (purpose, key, setting) in [
        ("", &*RSA, Encryption::Off),
        ("use='signing'", &*RSA, Encryption::Auto),
        ("", &*EC, Encryption::Gcm),
    ] {
        let sp = provider("", &key_descriptor(purpose, &key.certificate_der, &[]));
        assert_eq!(
            found(&success(&reply(&sp, &EC), &[], setting), "NameID", ""),
            ["opaque"]
        );
    }
}

#[test]
fn a_refusal_is_signed_and_has_two_levels_of_status() {
    for (refusal, expected) in [
        (Refusal::NoPassive, ["Responder", "NoPassive"]),
        (Refusal::RequestDenied, ["Responder", "RequestDenied"]),
        (
            Refusal::InvalidNameIdPolicy,
            ["Requester", "InvalidNameIDPolicy"],
        ),
        (Refusal::NoAuthnContext, ["Responder", "NoAuthnContext"]),
        (Refusal::UnknownPrincipal, ["Responder", "UnknownPrincipal"]),
    ] {
        let xml = reply(&provider("", ""), &EC)
            .refusal(refusal, "A < B")
            .unwrap();
        tools::validate(&xml);
        tools::verify(&xml, "Response", &EC);
        let expected = expected.map(|it| format!("urn:oasis:names:tc:SAML:2.0:status:{it}"));
        assert_eq!(found(&xml, "StatusCode", "Value"), expected);
        assert_eq!(found(&xml, "StatusMessage", ""), ["A < B"]);
        assert!(!xml.contains("Assertion"));
    }
}

#[test]
fn our_metadata_is_valid_with_and_without_its_optional_parts() {
    let contacts = [
        ContactKind::Technical,
        ContactKind::Support,
        ContactKind::Security,
    ]
    .map(|kind| Contact {
        kind,
        mail: "help@example.org".into(),
    });
    for url in ["https://example.org/?a&b", ""] {
        let xml = idp_metadata(&IdpDescription {
            entity_id: IDP,
            base_url: "https://idp.example.org",
            scope: "example.org",
            display_name: "Photons & <neutrons>",
            description: "",
            information_url: url,
            privacy_url: url,
            logo: &crate::saml::Logo {
                url: url.into(),
                width: 80,
                height: 60,
            },
            sirtfi: (!url.is_empty()).then_some(2),
            error_url: url,
            organisation_name: "Example",
            organisation_url: url,
            contacts: &contacts,
            supported_categories: &["https://refeds.org/category/anonymous"],
            certificates_der: &[&RSA.certificate_der, &EC.certificate_der],
        });
        tools::validate(&xml);
        assert_eq!(found(&xml, "DisplayName", ""), ["Photons & <neutrons>"]);
        assert_eq!(found(&xml, "Scope", ""), ["example.org"]);
        assert_eq!(found(&xml, "X509Certificate", "").len(), 2);
        assert_eq!(
            found(&xml, "EmailAddress", ""),
            ["mailto:help@example.org"; 3]
        );
        assert_eq!(
            found(&xml, "SingleSignOnService", "Location"),
            ["Redirect", "POST"]
                .map(|it| format!("https://idp.example.org/idp/profile/SAML2/{it}/SSO"))
        );
    }
}
