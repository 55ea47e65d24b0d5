//! Checks the XML signature on a message's root. For metadata, see [`signed_root`].
//!
//! xmlsec does the cryptography, but would follow any reference and run any transform. So it sees
//! only documents that pass our own parser and fit SAML's profile of XML Signature (Core 5.4), and
//! callers get only the bytes that it digested.

mod canonical;
mod metadata;
mod outline;

use roxmltree::Node;
use samael::crypto::{Crypto, CryptoProvider, ReduceMode};

pub use self::metadata::signed_root;
use super::{
    algorithm::{METHODS, Method, digest_named},
    libraries::confine_libraries,
};
use crate::saml::{
    Error, PublicKey,
    error::untrusted,
    uri::{self, ns},
    xml::{self, Lookup, value},
};

const CANONICAL_FORMS: [&str; 6] = [
    uri::EXCLUSIVE_C14N,
    "http://www.w3.org/2001/10/xml-exc-c14n#WithComments",
    "http://www.w3.org/TR/2001/REC-xml-c14n-20010315",
    "http://www.w3.org/TR/2001/REC-xml-c14n-20010315#WithComments",
    "http://www.w3.org/2006/12/xml-c14n11",
    "http://www.w3.org/2006/12/xml-c14n11#WithComments",
];

/// Verifies the root's signature with one of the keys, and returns the root element as it was
/// signed, without its signature.
pub fn verify_enveloped(xml: &str, keys: &[PublicKey]) -> Result<String, Error> {
    let xml = xml::without_declaration(xml);
    let method = check_profile(xml::parse(xml)?.root_element())?;
    confine_libraries();
    // One key at a time, because samael gives up at the first key that xmlsec cannot use.
    method.with_any_key(keys, |key| {
        Crypto::reduce_xml_to_signed_with_allowed_algorithms(
            xml,
            &[key.certificate_der.to_vec().into()],
            ReduceMode::PreDigest,
            Some(&METHODS.map(|method| method.name)),
        )
        .ok()
    })
}

fn check_profile(root: Node) -> Result<Method, Error> {
    let is_signature = |node: &Node| node.has_tag_name((ns::DS, "Signature"));
    let mut signatures = root.descendants().filter(is_signature);
    let signature = match (signatures.next(), signatures.next()) {
        (None, _) => return Err(untrusted("the XML is not signed")),
        (Some(signature), None) if signature.parent() == Some(root) => signature,
        (Some(_), None) => return Err(untrusted("the signature is not on the root element")),
        (Some(_), Some(_)) => return Err(untrusted("the XML has more than one signature")),
    };
    let [signed_info, _] = signature_parts(signature)?;
    let info = SignedInfo::read(signed_info)?;
    if !refers_to_root(info.reference, root) {
        return Err(untrusted("the signature does not cover the root element"));
    }
    Ok(info.method)
}

/// Returns SignedInfo and SignatureValue. An Object is refused: it could hold a Manifest, whose
/// references xmlsec would fetch.
fn signature_parts<'a, 'x>(signature: Node<'a, 'x>) -> Result<[Node<'a, 'x>; 2], Error> {
    Ok(parts(signature, ["SignedInfo", "SignatureValue"], Some("KeyInfo"))?.0)
}

/// A SignedInfo that fits SAML's profile, with algorithms that we accept.
struct SignedInfo<'a, 'x> {
    pub canonical_form: Node<'a, 'x>,
    pub method: Method,
    pub reference: &'a str,
    /// The canonicalisation that follows the enveloped-signature transform.
    pub transform: Option<Node<'a, 'x>>,
    pub digest_method: &'a str,
    pub digest_value: Node<'a, 'x>,
}

impl<'a, 'x> SignedInfo<'a, 'x> {
    pub fn read(signed_info: Node<'a, 'x>) -> Result<Self, Error> {
        let names = ["CanonicalizationMethod", "SignatureMethod", "Reference"];
        let ([canonical_form, method, reference], _) = parts(signed_info, names, None)?;
        let names = ["Transforms", "DigestMethod", "DigestValue"];
        let ([transforms, digest, digest_value], _) = parts(reference, names, None)?;
        let ([enveloped], transform) = parts(transforms, ["Transform"], Some("Transform"))?;

        let method = Method::named(exact_attribute(method, "Algorithm")?)?;
        let digest_method = exact_attribute(digest, "Algorithm")?;
        digest_named(digest_method)?;
        let is_canonical =
            |node| exact_attribute(node, "Algorithm").is_ok_and(|it| CANONICAL_FORMS.contains(&it));
        // Core 5.4.4
        if exact_attribute(enveloped, "Algorithm")? != uri::ENVELOPED
            || !is_canonical(canonical_form)
            || !transform.is_none_or(is_canonical)
        {
            return Err(untrusted(
                "the signature uses a transform other than enveloped-signature and canonicalisation",
            ));
        }
        Ok(Self {
            canonical_form,
            method,
            reference: exact_attribute(reference, "URI")?,
            transform,
            digest_method,
            digest_value,
        })
    }
}

/// Returns the element's children, which must be exactly the `required` ones, perhaps followed by
/// the `optional` one.
fn parts<'a, 'x, const N: usize>(
    parent: Node<'a, 'x>,
    required: [&str; N],
    optional: Option<&str>,
) -> Result<([Node<'a, 'x>; N], Option<Node<'a, 'x>>), Error> {
    let children: Vec<_> = parent.children().filter(Node::is_element).collect();
    let mut names = required.into_iter().chain(optional);
    let expected = |child: &Node| {
        names
            .next()
            .is_some_and(|name| child.has_tag_name((ns::DS, name)))
    };
    match (children.iter().all(expected), children.split_first_chunk()) {
        (true, Some((first, rest))) => Ok((*first, rest.first().copied())),
        _ => Err(untrusted(format!(
            "the signature's {} does not have the parts that SAML allows: one reference, to the \
             root, with only the enveloped-signature and canonicalisation transforms",
            parent.tag_name().name()
        ))),
    }
}

/// Returns an attribute as xmlsec reads it, untrimmed. Fails if another namespace has an attribute
/// of the same name.
fn exact_attribute<'a>(node: Node<'a, '_>, name: &str) -> Result<&'a str, Error> {
    let mut same_name = node.attributes().filter(|it| it.name() == name);
    match (same_name.next(), same_name.next()) {
        (Some(attribute), None) if attribute.namespace().is_none() => Ok(attribute.value()),
        _ => Err(untrusted(format!("the signature lacks a single {name}"))),
    }
}

/// Returns whether the reference names the root (Core 5.4.2). No other element may carry the root's
/// ID, so that the reference can resolve to nothing else.
fn refers_to_root(reference: &str, root: Node) -> bool {
    let Some(id) = reference.strip_prefix('#') else {
        return reference.is_empty();
    };
    let attributes = root.descendants().flat_map(|node| node.attributes());
    let bearers =
        attributes.filter(|it| it.name().eq_ignore_ascii_case("id") && it.value().trim() == id);
    value::is_id(id) && root.value_of("ID") == Some(id) && bearers.count() == 1
}
