use openssl::{ecdsa::EcdsaSig, hash::MessageDigest, sign::Signer};
use samael::crypto::{Crypto, CryptoProvider};

use super::*;

const MORE: &str = "http://www.w3.org/2001/04/xmldsig-more#";
const RSA_SHA1: &str = "http://www.w3.org/2000/09/xmldsig#rsa-sha1";

/// Returns a service provider that lists `key` last, after one of the same type and one of another.
fn signer(key: &KeyPair) -> ServiceProvider {
    let keys = [&*OTHER_RSA, &*EC, key].map(|it| key_descriptor("", &it.certificate_der, &[]));
    provider("AuthnRequestsSigned='true'", &keys.concat())
}

fn addressed(children: &str) -> String {
    request(&format!("Destination='{ENDPOINT}'"), children)
}

fn template(method: &str, digest: &str, reference: &str) -> String {
    format!(
        "<Signature xmlns='{}'><SignedInfo><CanonicalizationMethod Algorithm='{c14n}'/>\
         <SignatureMethod Algorithm='{method}'/><Reference URI='{reference}'><Transforms>\
         <Transform Algorithm='{}'/><Transform Algorithm='{c14n}'/></Transforms>\
         <DigestMethod Algorithm='{digest}'/><DigestValue/></Reference></SignedInfo>\
         <SignatureValue/></Signature>",
        ns::DS,
        uri::ENVELOPED,
        c14n = uri::EXCLUSIVE_C14N,
    )
}

fn signed_request() -> String {
    let template = template(uri::RSA_SHA256, uri::SHA256, "#_1");
    xml::without_declaration(&tools::sign(&addressed(&template), &RSA)).to_owned()
}

fn signature(signed: &str, digest: MessageDigest, key: &KeyPair) -> Vec<u8> {
    let mut signer = Signer::new(digest, &key.key).unwrap();
    signer.sign_oneshot_to_vec(signed.as_bytes()).unwrap()
}

fn with_signature(query: &str, value: &[u8]) -> String {
    format!("Signature={}&{query}", escaped(&base64(value)))
}

fn signed_query(xml: &str, method: &str, digest: MessageDigest, key: &KeyPair) -> String {
    let method = escaped(method).replace("%2F", "%2f");
    let signed = format!("{}&RelayState=a%2fb+c&SigAlg={method}", query(xml));
    with_signature(&signed, &signature(&signed, digest, key))
}

#[test]
fn every_accepted_algorithm_verifies_in_both_bindings() {
    for (family, key) in [("rsa", &*RSA), ("ecdsa", &*EC)] {
        for size in ["sha256", "sha384", "sha512"] {
            let method = format!("{MORE}{family}-{size}");
            let query = signed_query(
                &addressed(""),
                &method,
                MessageDigest::from_name(size).unwrap(),
                key,
            );
            let request = redirected(&query, &signer(key)).unwrap();
            assert_eq!(request.relay_state.as_deref(), Some("a/b c"));
            let xml = tools::sign(&addressed(&template(&method, uri::SHA256, "#_1")), key);
            assert_eq!(posted(&form(xml), &signer(key)).unwrap().id, "_1");
        }
    }
}

#[test]
fn an_ecdsa_query_signature_may_be_a_plain_pair() {
    let signed = format!(
        "{}&SigAlg={}",
        query(&addressed("")),
        escaped(uri::ECDSA_SHA256)
    );
    let pair = EcdsaSig::from_der(&signature(&signed, MessageDigest::sha256(), &EC)).unwrap();
    let pair = [pair.r(), pair.s()].map(|it| it.to_vec_padded(32).unwrap());
    assert!(redirected(&with_signature(&signed, &pair.concat()), &signer(&EC)).is_ok());
}

#[test]
fn a_signature_must_be_there_when_promised_and_right_when_there() {
    assert_refused(
        redirected(&query(&addressed("")), &signer(&RSA)),
        "not signed",
    );
    assert_refused(posted(&form(addressed("")), &signer(&RSA)), "not signed");
    let sign = |xml: &str| signed_query(xml, uri::RSA_SHA256, MessageDigest::sha256(), &RSA);
    let (query, xml) = (sign(&addressed("")), signed_request());
    assert_refused(
        redirected(&query.replace("a%2fb", "a%2Fb"), &signer(&RSA)),
        "does not verify",
    );
    assert_refused(
        posted(
            &form(xml.replace(" ID=", " IsPassive='1' ID=")),
            &signer(&RSA),
        ),
        "does not verify",
    );
    assert_refused(
        redirected(&sign(&request("", "")), &signer(&RSA)),
        "no Destination",
    );
    for (keys, cause) in [
        (
            key_descriptor("", &OTHER_RSA.certificate_der, &[]),
            "does not verify",
        ),
        (
            key_descriptor("use='encryption'", &RSA.certificate_der, &[]),
            "no signing key",
        ),
    ] {
        assert_refused(redirected(&query, &provider("", &keys)), cause);
        assert_refused(posted(&form(&xml), &provider("", &keys)), cause);
    }
}

#[test]
fn a_key_inside_the_message_is_not_trusted() {
    let template = template(uri::RSA_SHA256, uri::SHA256, "#_1").replace(
        "<SignatureValue/>",
        "<SignatureValue/><KeyInfo><KeyValue/></KeyInfo>",
    );
    let xml = tools::sign(&addressed(&template), &RSA);
    assert!(xml.contains("Modulus") && posted(&form(&xml), &signer(&RSA)).is_ok());
    assert_refused(posted(&form(&xml), &signer(&OTHER_RSA)), "does not verify");
}

#[test]
fn sha1_is_refused_by_name() {
    let sp = signer(&RSA);
    let query = signed_query(&addressed(""), RSA_SHA1, MessageDigest::sha1(), &RSA);
    assert_refused(redirected(&query, &sp), "uses SHA-1");
    for (method, cause) in [(RSA_SHA1, "uses SHA-1"), (uri::RSA_SHA256, "SHA-1 digest")] {
        let xml = tools::sign(&addressed(&template(method, uri::SHA1, "#_1")), &RSA);
        assert_refused(posted(&form(xml), &sp), cause);
    }
}

#[test]
fn a_signed_request_cannot_be_wrapped_in_another() {
    let signed = signed_request();
    let signature =
        &signed[signed.find("<Signature").unwrap()..signed.find("</p:AuthnRequest>").unwrap()];
    let moved = format!(
        "{signature}<p:Extensions>{}</p:Extensions>",
        signed.replace(signature, "")
    );
    let outer = |id: &str, children: &str| {
        addressed("@")
            .replace("ID=\"_1\"", id)
            .replace('@', children)
    };
    for (xml, cause) in [
        (outer("ID='_2'", &signed), "not on the root"),
        (outer("ID='_2'", &moved), "does not cover the root"),
        (outer("ID='_1'", &moved), "does not cover the root"),
        (
            outer("p:ID='_2' ID='_1'", &moved),
            "does not cover the root",
        ),
        (
            outer("ID='_1'", &format!("{signature}{signed}")),
            "more than one signature",
        ),
    ] {
        assert_refused(posted(&form(xml), &signer(&RSA)), cause);
    }
}

#[test]
fn only_the_saml_profile_of_xml_signature_reaches_xmlsec() {
    let signed = signed_request();
    for (from, to, cause) in [
        ("#_1", "other.xml", "does not cover the root"),
        ("#_1", "#xpointer(/)", "does not cover the root"),
        ("<Reference ", "<Reference p:URI='other.xml' ", "single URI"),
        (
            uri::ENVELOPED,
            "http://www.w3.org/TR/1999/REC-xslt-19991116",
            "transform other than",
        ),
        (
            uri::RSA_SHA256,
            &format!("{MORE}hmac-sha256"),
            "not RSA or ECDSA",
        ),
        (
            "</Transforms>",
            "<Transform/></Transforms>",
            "Transforms does not have",
        ),
        (
            "</SignedInfo>",
            "<Reference/></SignedInfo>",
            "SignedInfo does not have",
        ),
        (
            "</Signature>",
            "<Object/></Signature>",
            "Signature does not have",
        ),
    ] {
        assert_refused(
            posted(&form(signed.replace(from, to)), &signer(&RSA)),
            cause,
        );
    }
}

#[test]
fn signed_metadata_yields_only_what_was_signed() {
    let certificates = [&*EC, &*RSA].map(|it| it.certificate_der.clone());
    for reference in ["", "#all"] {
        let template = template(uri::RSA_SHA256, uri::SHA256, reference);
        let xml = format!(
            "<?xml version='1.0' encoding='UTF-8'?><EntitiesDescriptor xmlns='{}' ID='all' Name='Zürich'>{template}<!--unsigned-->{}</EntitiesDescriptor>",
            ns::MD,
            entity("", ""),
        );
        // As it is once a Latin-1 file has been decoded.
        let signed = tools::sign(&xml, &RSA).replace("UTF-8", "ISO-8859-1");
        let root = signed_root(&signed, &certificates).unwrap();
        assert!(root.contains(SP) && root.contains("Zürich"));
        assert!(!root.contains("unsigned") && !root.contains("Signature"));
        assert_refused(
            signed_root(&signed.replace("/acs", "/x"), &certificates),
            "does not verify",
        );
    }
    assert_refused(signed_root(&entity("", ""), &certificates), "not signed");
}

#[test]
fn xmlsec_itself_opens_no_file() {
    let folder = tools::Folder::new();
    let file = folder.0.join("outside.xml");
    std::fs::write(&file, "<a/>").unwrap();
    let template = template(uri::RSA_SHA256, uri::SHA256, file.to_str().unwrap());
    let template = template.replace(uri::ENVELOPED, uri::EXCLUSIVE_C14N);
    let detached = tools::sign(&addressed(&template), &RSA);
    tools::verify(&detached, "AuthnRequest", &RSA);

    // Our first check confines the library; after that, even a direct call cannot read the file.
    assert!(posted(&form(signed_request()), &signer(&RSA)).is_ok());
    let certificate = RSA.certificate_der.clone().into();
    assert!(Crypto::verify_signed_xml(signed_request(), &certificate, Some("ID")).is_ok());
    assert!(Crypto::verify_signed_xml(detached, &certificate, Some("ID")).is_err());
}
