//! Signs our own elements, whose written form is already canonical (Core 5.4).

use openssl::{ecdsa::EcdsaSig, hash::MessageDigest, sha::sha256, sign::Signer};
use url::form_urlencoded::Serializer;

use crate::{
    base::crypto::keys::{Algorithm, KeyPair},
    saml::{
        Error, uri,
        xml::{Element, value::base64},
    },
};

const P256_BYTES: i32 = 32;

/// Signs the element, whose ID is `id`. The enveloped signature goes after its Issuer.
pub fn sign<'a>(element: Element<'a>, id: &str, key: &KeyPair) -> Result<Element<'a>, Error> {
    let digest = sha256(element.canonical().as_bytes());
    let signed_info = signed_info(id, &digest, key);
    let value = signature_value(signed_info.canonical().as_bytes(), key)?;
    Ok(element.after_first_child(signature(signed_info, &value, key)))
}

/// Builds a signature with its digest and value left empty, for xmlsec to fill in.
pub fn template(id: &str, key: &KeyPair) -> Element<'static> {
    signature(signed_info(id, &[], key), &[], key)
}

fn signed_info(id: &str, digest: &[u8], key: &KeyPair) -> Element<'static> {
    let transforms =
        [uri::ENVELOPED, uri::EXCLUSIVE_C14N].map(|it| Element::method("ds:Transform", it));
    let reference = Element::new("ds:Reference")
        .attribute("URI", format!("#{id}"))
        .child(Element::new("ds:Transforms").children(transforms))
        .child(Element::method("ds:DigestMethod", uri::SHA256))
        .child(Element::new("ds:DigestValue").text(base64(digest)));
    Element::new("ds:SignedInfo")
        .child(Element::method(
            "ds:CanonicalizationMethod",
            uri::EXCLUSIVE_C14N,
        ))
        .child(Element::method("ds:SignatureMethod", method(key)))
        .child(reference)
}

fn signature<'a>(signed_info: Element<'a>, value: &[u8], key: &KeyPair) -> Element<'a> {
    Element::new("ds:Signature")
        .child(signed_info)
        .child(Element::new("ds:SignatureValue").text(base64(value)))
        .child(key_info(&key.certificate_der))
}

/// Adds SigAlg and Signature to a query of the message and its RelayState (Bindings 3.4.4.1).
pub fn sign_query(query: String, key: &KeyPair) -> Result<String, Error> {
    let with = |query, name, value: &str| {
        Serializer::for_suffix(query, 0)
            .append_pair(name, value)
            .finish()
    };
    let signed = with(query, "SigAlg", method(key));
    let value = base64(&signature_value(signed.as_bytes(), key)?);
    Ok(with(signed, "Signature", &value))
}

fn method(key: &KeyPair) -> &'static str {
    match key.algorithm {
        Algorithm::Rsa => uri::RSA_SHA256,
        Algorithm::EcdsaP256 => uri::ECDSA_SHA256,
    }
}

pub fn key_info(certificate_der: &[u8]) -> Element<'static> {
    let certificate = Element::new("ds:X509Certificate").text(base64(certificate_der));
    Element::new("ds:KeyInfo").child(Element::new("ds:X509Data").child(certificate))
}

fn signature_value(signed: &[u8], key: &KeyPair) -> Result<Vec<u8>, Error> {
    let value = Signer::new(MessageDigest::sha256(), &key.key)?.sign_oneshot_to_vec(signed)?;
    match key.algorithm {
        Algorithm::Rsa => Ok(value),
        // XML Signature 1.1, section 6.4.3: the two numbers side by side, not DER.
        Algorithm::EcdsaP256 => {
            let pair = EcdsaSig::from_der(&value)?;
            Ok([
                pair.r().to_vec_padded(P256_BYTES)?,
                pair.s().to_vec_padded(P256_BYTES)?,
            ]
            .concat())
        }
    }
}
