use super::*;
use crate::base::clock::Span;

fn read(attributes: &str, children: &str) -> Result<AuthnRequest, Error> {
    redirected(&query(&request(attributes, children)), &provider("", ""))
}

#[test]
fn a_bare_request_gets_the_defaults() {
    let request = read("ProtocolBinding=''", "<p:Extensions/><p:Scoping/>").unwrap();
    assert_eq!((&*request.id, &*request.acs_url), ("_1", ACS));
    assert!(!request.force_authn && !request.is_passive);
    assert_eq!((request.relay_state, request.name_id_format), (None, None));
    assert_eq!((request.requested_context, request.subject), (None, None));
}

#[test]
fn every_option_is_read() {
    let request = read(
        "ForceAuthn='1' IsPassive=' true ' AttributeConsumingServiceIndex='7'",
        "<Subject><NameID>ada<!-- -->.l</NameID></Subject><p:NameIDPolicy Format='f' SPNameQualifier='q'/>\
         <p:RequestedAuthnContext><AuthnContextClassRef>\n c\n</AuthnContextClassRef></p:RequestedAuthnContext>",
    ).unwrap();
    assert!(request.force_authn && request.is_passive);
    assert_eq!(request.attribute_service_index, Some(7));
    assert_eq!(request.subject.unwrap().value, "ada.l");
    assert_eq!(request.name_id_format.as_deref(), Some("f"));
    assert_eq!(request.sp_name_qualifier.as_deref(), Some("q"));
    let context = request.requested_context.unwrap();
    assert_eq!(
        (context.comparison, context.classes),
        (Comparison::Exact, vec!["c".into()])
    );
}

#[test]
fn posts_may_be_wrapped_deflated_or_in_another_encoding() {
    let xml = request("", "").replace(SP, &format!("\n  {SP}\n"));
    let wrapped: Vec<_> = base64(xml.as_bytes())
        .as_bytes()
        .chunks(64)
        .map(|line| escaped(str::from_utf8(line).unwrap()))
        .collect();
    let utf16: Vec<_> = format!("\u{feff}{xml}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for body in [
        format!("SAMLRequest={}", wrapped.join("%0D%0A")),
        format!("SAMLRequest={}", wrapped.join("+")),
        query(&xml),
        form(utf16),
        form(format!("\u{feff}{xml}")),
        form(format!("<?xml version='1.0' encoding='utf-16'?>{xml}")),
    ] {
        assert_eq!(posted(&body, &provider("", "")).unwrap().id, "_1");
    }
}

#[test]
fn relay_state_comes_back_unchanged_up_to_its_limit() {
    let with = |state: &str| {
        let query = format!("RelayState={}&{}", escaped(state), query(&request("", "")));
        redirected(&query, &provider("", ""))
    };
    for state in [
        " https://sp.example.org/?a=b+c&é=%20",
        &"x".repeat(MAX_RELAY_STATE),
    ] {
        assert_eq!(with(state).unwrap().relay_state.as_deref(), Some(state));
    }
    assert_refused(with(&"x".repeat(MAX_RELAY_STATE + 1)), "limit of 4 KiB");
}

#[test]
fn the_endpoint_is_chosen_among_post_endpoints_only() {
    let endpoint = |index, binding, default| {
        format!(
            "<AssertionConsumerService index='{index}' Binding='{binding}' Location='{ACS}/{index}' {default}/>"
        )
    };
    let endpoints = [
        endpoint(0, uri::BINDING_REDIRECT, "isDefault='true'"),
        endpoint(9, uri::BINDING_POST, "isDefault='false'"),
    ];
    let sp = provider("", &endpoints.concat());
    let chosen =
        |attributes: &str| redirected(&query(&request(attributes, "")), &sp).map(|it| it.acs_url);
    let by_url = |url: &str| chosen(&format!("AssertionConsumerServiceURL='{url}'"));
    assert_eq!(chosen("").unwrap(), ACS);
    assert_eq!(
        chosen("AssertionConsumerServiceIndex='9'").unwrap(),
        format!("{ACS}/9")
    );
    assert_eq!(by_url(&format!("{ACS}/9")).unwrap(), format!("{ACS}/9"));
    assert_refused(chosen("AssertionConsumerServiceIndex='0'"), "ServiceIndex");
    assert_refused(chosen("AssertionConsumerServiceIndex='2'"), "ServiceIndex");
    assert_refused(by_url(&format!("{ACS}/0")), "ServiceURL");
    assert_refused(by_url(&format!("{ACS}.example.org")), "ServiceURL");
    assert_refused(chosen("ProtocolBinding='urn:other'"), "ProtocolBinding");
    let marked = provider(
        "",
        &(endpoint(2, uri::BINDING_POST, "") + &endpoint(3, uri::BINDING_POST, "isDefault='1'")),
    );
    assert_eq!(marked.default_acs(), format!("{ACS}/3"));
}

#[test]
fn a_request_is_fresh_from_three_minutes_early_to_eight_late() {
    let at = |seconds| {
        Inbound::from_redirect(&query(&request("", "")))?.verify_authn_request(
            &provider("", ""),
            ENDPOINT,
            now() + Span::seconds(seconds),
        )
    };
    assert!(at(-180).is_ok() && at(480).is_ok());
    assert_refused(at(-181), "in the future");
    assert_refused(at(481), "8 minutes old");
}

#[test]
fn a_faulty_request_is_refused_with_its_cause() {
    let good = request("", "");
    let attributes: String = (0..300).map(|n| format!(" a{n}=''")).collect();
    for (xml, cause) in [
        (good.replace("\"2.0\"", "\"1.1\""), "Version"),
        (good.replace("\"_1\"", "\"1\""), "ID is missing or invalid"),
        (
            good.replace("\"_1\"", "\"a b\""),
            "ID is missing or invalid",
        ),
        (good.replace(" ID=", " p:ID="), "ID is missing or invalid"),
        (
            good.replace("IssueInstant=\"", "IssueInstant=\"x"),
            "IssueInstant",
        ),
        (
            good.replace("AuthnRequest", "LogoutRequest"),
            "not a SAML AuthnRequest",
        ),
        (good.replace(SP, ""), "no Issuer"),
        (
            good.replace(SP, &format!("{SP}<!---->.example.org")),
            "expected sender",
        ),
        (good.replace("</p:AuthnRequest>", ""), "not well formed"),
        (format!("<!DOCTYPE a [<!ENTITY b 'c'>]>{good}"), "DTD"),
        ("<html/>".into(), "not a SAML 2.0 message"),
        (request("", "<Issuer>b</Issuer>"), "more than one Issuer"),
        (
            request("", "<Subject><EncryptedID/></Subject>"),
            "plain NameID",
        ),
        (
            request("", "<p:RequestedAuthnContext Comparison='x'/>"),
            "Comparison",
        ),
        (request("IsPassive='maybe'", ""), "IsPassive"),
        (
            request("Destination='https://other.example.org/sso'", ""),
            "Destination",
        ),
        (request(&attributes, ""), "256 attributes"),
        (
            request("", &format!("<?{} ?>", "a".repeat(60_000))),
            "XML name",
        ),
    ] {
        assert_refused(redirected(&query(&xml), &provider("", "")), cause);
        assert_refused(posted(&form(&xml), &provider("", "")), cause);
    }
}

#[test]
fn faulty_parameters_are_refused_with_their_cause() {
    let (sp, good) = (provider("", ""), query(&request("", "")));
    for (parameters, cause) in [
        (String::new(), "no SAMLRequest"),
        ("SAMLRequest=*".into(), "base64"),
        (format!("{good}&{good}"), "SAMLRequest is repeated"),
        (
            format!("{good}&RelayState=a&Relay%53tate=b"),
            "RelayState is repeated",
        ),
        (format!("{good}&SAMLResponse=a"), "both"),
        (format!("{good}&RelayState=%ff"), "UTF-8"),
        (format!("{good}&Signature=AAAA"), "Signature"),
    ] {
        assert_refused(redirected(&parameters, &sp), cause);
        assert_refused(posted(&parameters, &sp), cause);
    }
    assert_refused(redirected(&form(request("", "")), &sp), "DEFLATE");
}

#[test]
fn size_and_depth_are_limited_exactly() {
    let sp = provider("", "");
    let sized = |size: usize| request("", &" ".repeat(size - request("", "").len()));
    assert!(redirected(&query(&sized(MAX_MESSAGE)), &sp).is_ok());
    assert!(posted(&form(sized(MAX_MESSAGE)), &sp).is_ok());
    assert_refused(redirected(&query(&sized(MAX_MESSAGE + 1)), &sp), "256 KiB");
    assert_refused(posted(&form(sized(MAX_MESSAGE + 1)), &sp), "256 KiB");
    let nested = |levels| read("", &("<a>".repeat(levels) + &"</a>".repeat(levels)));
    assert!(nested(63).is_ok());
    assert_refused(nested(64), "64 levels");
    assert_refused(nested(30_000), "64 levels");
}
