use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};

use super::{
    responses::{found, reply, success},
    *,
};

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn any_text() -> impl Strategy<Value = String> {
    let awkward = prop::sample::select(
        "&<>\"']\r\n\t\0\u{85}\u{2028}\u{feff}\u{ffff}"
            .chars()
            .collect::<Vec<_>>(),
    );
    vec(prop_oneof![any::<char>(), awkward], 0..40).prop_map(String::from_iter)
}

/// Replaces the characters that XML cannot hold (XML 1.0, production 2).
fn as_xml_can_hold(text: &str) -> String {
    let held = |c| match c {
        '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'.. => c,
        _ => char::REPLACEMENT_CHARACTER,
    };
    text.chars().map(held).collect()
}

/// Generates the bytes with a few short stretches replaced by noise or markup.
fn damaged(original: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let markup = prop::sample::select(
        &[
            "<",
            ">",
            "/>",
            "</",
            "&",
            "'",
            "<!--",
            "<![CDATA[",
            "<?",
            ":",
            "é",
            "%",
        ][..],
    );
    let insert = prop_oneof![vec(any::<u8>(), 0..3), markup.prop_map(Vec::from)];
    vec((any::<Index>(), 0..6_usize, insert), 1..4).prop_map(move |edits| {
        let mut bytes = original.clone();
        for (place, length, insert) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), insert);
        }
        bytes
    })
}

fn sample_aggregate() -> Vec<u8> {
    let entity = entity("", &key_descriptor("", &EC.certificate_der, &[]));
    let attributes = "validUntil='2030-01-01T00:00:00Z' cacheDuration='PT6H'";
    format!(
        "<m:EntitiesDescriptor xmlns:m='{}' {attributes}>{entity}</m:EntitiesDescriptor>",
        ns::MD
    )
    .into()
}

fn logout_request(name: &str) -> String {
    let name = quick_xml::escape::escape(name);
    let children = format!("<NameID>{name}</NameID><p:SessionIndex>_2</p:SessionIndex>");
    request(&format!("Destination='{ENDPOINT}'"), &children)
        .replace("AuthnRequest", "LogoutRequest")
}

fn logout_response(status: &str) -> String {
    let code = format!("<p:StatusCode Value='urn:oasis:names:tc:SAML:2.0:status:{status}'/>");
    let attributes = format!("Destination='{ENDPOINT}' InResponseTo='_2'");
    request(&attributes, &format!("<p:Status>{code}</p:Status>"))
        .replace("AuthnRequest", "LogoutResponse")
}

fn signed_query(xml: &str) -> String {
    crate::saml::signature::sign_query(query(xml), &EC).unwrap()
}

fn signer() -> ServiceProvider {
    provider("", &key_descriptor("", &EC.certificate_der, &[]))
}

fn read_logout_request(query: &str) -> Result<LogoutRequest, Error> {
    Inbound::from_redirect(query)?.verify_logout_request(&signer(), ENDPOINT, "urn:idp", &[], now())
}

fn read_logout_response(query: &str) -> Result<LogoutResponse, Error> {
    Inbound::from_redirect(query)?.verify_logout_response(&signer(), ENDPOINT, now())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_logout_request_names_only_whom_its_sender_signed_for(
        name in "[!-~é]{1,40}",
        changed in damaged(signed_query(&logout_request("_name")).into()),
    ) {
        let read = read_logout_request(&signed_query(&logout_request(&name))).unwrap();
        prop_assert_eq!(read.name, Some(name));
        if let Ok(read) = read_logout_request(&String::from_utf8_lossy(&changed)) {
            prop_assert_eq!(read.name.as_deref(), Some("_name"));
        }
    }

    #[test]
    fn a_damaged_refusal_to_log_out_never_reads_as_success(
        xml in damaged(logout_response("Responder").into()),
    ) {
        let is_signed_out = |xml: &str| read_logout_response(&signed_query(xml)).is_ok_and(|it| it.is_signed_out);
        prop_assert!(is_signed_out(&logout_response("Success")));
        prop_assert!(!is_signed_out(&String::from_utf8_lossy(&xml)));
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn any_text_survives_signing_and_encryption(values in vec(any_text(), 1..20), gcm: bool) {
        let keys = key_descriptor("", &RSA.certificate_der, &[]);
        let sp = provider("WantAssertionsSigned='1'", &keys);
        let cipher = if gcm { Encryption::Gcm } else { Encryption::Cbc };
        let xml = success(&reply(&sp, &OTHER_RSA), &values, cipher);
        tools::verify(&xml, "Response", &OTHER_RSA);
        let plain = tools::decrypt(&xml, &RSA);
        tools::verify(&plain, "Assertion", &OTHER_RSA);
        let expected: Vec<_> = values.iter().map(|it| as_xml_can_hold(it)).collect();
        prop_assert_eq!(&found(&plain, "AuthnStatement", "SessionIndex")[0], &expected[0]);
        prop_assert_eq!(found(&plain, "AttributeValue", ""), expected);
    }

    #[test]
    fn a_described_provider_has_valid_metadata_that_reads_back(
        entity_id in "urn:example:[a-zü&'=]{1,30}",
        query in "[a-zü&'=]{0,30}",
        attributes in vec("[a-zü<>&\"':_]{1,20}", 0..4),
        name in any_text(),
    ) {
        let acs_urls = [format!("{ACS}?{query}"), ACS.to_owned()];
        let description = SpDescription {
            entity_id: &entity_id,
            acs_urls: &acs_urls,
            logout_url: Some(ACS),
            certificate_der: Some(&RSA.certificate_der),
            attributes: &attributes,
            name: &name,
        };
        let xml = description.to_xml();
        tools::validate(&xml);
        let sp = ServiceProvider::parse(&xml, now()).unwrap();
        prop_assert_eq!(&sp.entity_id, &entity_id);
        prop_assert!(sp.acs_urls().eq(&acs_urls));
        prop_assert!(sp.requested_attributes(None).iter().map(|it| &it.name).eq(&attributes));
        prop_assert_eq!((sp.signing_keys.len(), sp.encryption_keys.len()), (1, 1));
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_damaged_request_never_leads_to_another_endpoint(
        xml in damaged(request(&format!("AssertionConsumerServiceURL='{ACS}'"), "").into()),
        query in damaged(query(&request("", "")).into()),
    ) {
        let sp = provider("", "");
        let results = [posted(&form(xml), &sp), redirected(&String::from_utf8_lossy(&query), &sp)];
        for request in results.into_iter().flatten() {
            prop_assert_eq!(request.acs_url, ACS);
        }
    }

    #[test]
    fn damaged_metadata_yields_only_entities_that_stand_alone(xml in damaged(sample_aggregate())) {
        let _ = read_metadata(&xml[..], now(), |entity| {
            if let Entity::Usable { sp, xml } = entity {
                assert_eq!(ServiceProvider::parse(&xml, now()).unwrap().entity_id, sp.entity_id);
            }
        });
    }

    #[test]
    fn a_pasted_certificate_is_read_whatever_its_line_breaks(
        width in 1..90_usize,
        line_break in prop::sample::select(&["", "\n", "\r\n  ", "\\n", "\u{a0}", "&#13;\n"][..]),
        before in "[a-z =:-]{0,30}",
    ) {
        let body = base64(&RSA.certificate_der);
        let lines: Vec<_> = body.as_bytes().chunks(width).map(String::from_utf8_lossy).collect();
        let body = lines.join(line_break);
        let pem = format!("{before}-----BEGIN CERTIFICATE-----{body}-----END CERTIFICATE-----");
        for text in [body, pem] {
            let key = crate::saml::metadata::pasted_key(&text).unwrap();
            prop_assert_eq!(&*key.certificate_der, &*RSA.certificate_der);
        }
    }

    #[test]
    fn a_damaged_paste_is_read_or_flagged(text in damaged(base64(&RSA.certificate_der).into())) {
        let text = quick_xml::escape::escape(as_xml_can_hold(&String::from_utf8_lossy(&text)));
        let keys = key_descriptor("", b"key", &[]).replace(&base64(b"key"), &text);
        let sp = provider("", &keys);
        let is_weak = sp.warnings.iter().any(|it| it.contains("RSA"));
        prop_assert!(is_weak || sp.encryption_keys.is_empty() == sp.is_encryption_unreadable);
    }

    #[test]
    fn a_damaged_certificate_never_passes_with_a_weak_key(der in damaged(RSA.certificate_der.clone())) {
        let key = PublicKey::from_certificate(&der);
        if let Some(loaded) = key.as_ref().ok().and_then(|key| key.load().ok()) {
            prop_assert!(loaded.bits() >= 2048);
        }
    }
}
