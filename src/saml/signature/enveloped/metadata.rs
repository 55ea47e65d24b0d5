//! Checks the signature on the root of metadata, whose entities may carry signatures of their own.
//!
//! samael would verify each of those too, so this follows XML Signature 3.2 itself, with libxml2's
//! canonicaliser and OpenSSL. The key must verify SignedInfo, and the digest in there must be that
//! of the canonical root. No reference is ever resolved, and callers get only the digested bytes.

use std::ffi::CString;

use openssl::hash::hash;
use roxmltree::Node;

use super::{
    SignedInfo,
    canonical::{Form, Mode, Tree},
    exact_attribute,
    outline::Outline,
    signature_parts,
};
use crate::saml::{
    Error, MAX_AGGREGATE, PublicKey,
    error::{too_large, untrusted},
    signature::{QuerySignature, algorithm::digest_named},
    uri,
    xml::{self, Lookup, value},
};

/// Verifies the root's signature with one of the certificates, and returns the root element as it
/// was signed, without its signature.
pub fn signed_root(xml: &str, certificates_der: &[Vec<u8>]) -> Result<String, Error> {
    if xml.len() as u64 > MAX_AGGREGATE {
        return Err(too_large("the metadata", MAX_AGGREGATE));
    }
    let outline = Outline::of(xml::without_declaration(xml))?;
    let head = outline.head();
    let document = xml::parse(&head)?;
    let root = document.root_element();
    let signed_info = verify_signed_info(&head, root, certificates_der)?;

    let signed_info = xml::parse(&signed_info)?;
    let info = SignedInfo::read(signed_info.root_element())?;
    // Core 5.4.2
    let is_whole = info.reference.is_empty();
    if !is_whole
        && root
            .value_of("ID")
            .is_none_or(|id| info.reference != format!("#{id}"))
    {
        return Err(untrusted("the signature does not cover the root element"));
    }
    let form = Form {
        // XML Signature 4.4.3.3: both kinds of reference leave comments out.
        with_comments: false,
        ..info.transform.map(form).transpose()?.unwrap_or_default()
    };
    let tree = Tree::parse(&outline.without_signature(is_whole))?;
    let signed = tree.canonical(&form)?;
    let digest = hash(digest_named(info.digest_method)?, signed.as_bytes())?;
    if value::from_base64(info.digest_value.content()).as_deref() != Some(&*digest) {
        return Err(untrusted(
            "the signature does not verify: the content was changed after signing",
        ));
    }
    Ok(signed)
}

/// Verifies SignedInfo with one of the certificates, and returns its canonical form.
fn verify_signed_info(
    head: &str,
    root: Node,
    certificates_der: &[Vec<u8>],
) -> Result<String, Error> {
    let signature = root.first_element_child().unwrap_or(root);
    let [signed_info, value] = signature_parts(signature)?;
    let info = SignedInfo::read(signed_info)?;
    let rest = signature.last_child().unwrap_or(signed_info).range().end;
    let alone = [head.get(..signed_info.range().end), head.get(rest..)];
    let canonical = Tree::parse(&alone.map(Option::unwrap_or_default).concat())?
        .canonical_grandchild(&form(info.canonical_form)?)?;

    // From here on it is a signature over plain bytes, as a query's is.
    let plain = QuerySignature {
        signed: canonical.clone().into_bytes(),
        algorithm: info.method.name.signature_uri().to_owned(),
        value: value::from_base64(value.content()).unwrap_or_default(),
    };
    let keys = certificates_der
        .iter()
        .filter_map(|der| PublicKey::from_certificate(der).ok());
    plain.verify(&keys.collect::<Vec<_>>())?;
    Ok(canonical)
}

/// Reads the canonical form that an element names. [`SignedInfo::read`] must have accepted its
/// algorithm.
fn form(element: Node) -> Result<Form, Error> {
    let algorithm = exact_attribute(element, "Algorithm")?;
    let list = element.first(uri::EXCLUSIVE_C14N, "InclusiveNamespaces");
    let prefixes = list
        .and_then(|list| list.value_of("PrefixList"))
        .unwrap_or_default();
    Ok(Form {
        mode: match algorithm {
            _ if algorithm.starts_with(uri::EXCLUSIVE_C14N) => Mode::Exclusive,
            _ if algorithm.contains("c14n11") => Mode::Inclusive11,
            _ => Mode::Inclusive,
        },
        with_comments: algorithm.ends_with("WithComments"),
        prefixes: prefixes
            .split_ascii_whitespace()
            .flat_map(CString::new)
            .collect(),
    })
}
