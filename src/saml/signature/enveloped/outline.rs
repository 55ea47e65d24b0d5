//! Finds a document's root and the root's signature in one flat pass, without building a tree.

use std::ops::Range;

use quick_xml::{
    NsReader,
    events::Event,
    name::{Namespace, ResolveResult},
};

use crate::saml::{
    Error, MAX_ENTITY,
    error::{too_large, untrusted},
    uri::ns,
    xml::{dtd_refused, ill_formed},
};

/// This limit and the next protect libxml2. They are wider than an entity's own limits, so that an
/// entity which breaks those is skipped without failing the document.
const MAX_DEPTH: usize = 256;
const MAX_ATTRIBUTES: usize = 1024;

pub struct Outline<'x> {
    xml: &'x str,
    root: Range<usize>,
    root_content: Range<usize>,
    signature: Range<usize>,
}

impl<'x> Outline<'x> {
    pub fn of(xml: &'x str) -> Result<Self, Error> {
        let mut reader = NsReader::from_str(xml);
        reader.config_mut().expand_empty_elements = true;
        let (mut root, mut root_content) = (0..0, 0..0);
        let (mut signatures, mut open_signature) = (Vec::new(), None);
        let (mut depth, mut has_inner_signature, mut end) = (0, false, 0);
        loop {
            let event = reader.read_event().map_err(ill_formed)?;
            let start = std::mem::replace(&mut end, reader.buffer_position() as usize);
            match event {
                Event::Start(_) if root.end > 0 => {
                    return Err(ill_formed("it has more than one root"));
                }
                Event::Start(tag) => {
                    depth += 1;
                    if depth > MAX_DEPTH
                        || tag
                            .attributes()
                            .with_checks(false)
                            .nth(MAX_ATTRIBUTES)
                            .is_some()
                    {
                        return Err(Error::TooLarge(format!(
                            "the XML is over the limit of {MAX_DEPTH} levels, or of {MAX_ATTRIBUTES} attributes on an element"
                        )));
                    }
                    let is_signature = tag.local_name().as_ref() == b"Signature"
                        && reader.resolver().resolve_element(tag.name()).0
                            == ResolveResult::Bound(Namespace(ns::DS.as_bytes()));
                    match depth {
                        1 => (root.start, root_content.start) = (start, end),
                        2 => open_signature = is_signature.then_some(start),
                        _ => has_inner_signature |= is_signature,
                    }
                }
                Event::End(_) => {
                    match depth {
                        1 => (root.end, root_content.end) = (end, start),
                        2 => signatures.extend(open_signature.map(|start| start..end)),
                        _ => {}
                    }
                    depth = depth.saturating_sub(1);
                }
                Event::DocType(_) => return Err(dtd_refused()),
                Event::Eof if root.end == 0 => return Err(ill_formed("it has no complete root")),
                Event::Eof => break,
                _ => {}
            }
        }
        match signatures.as_slice() {
            [] if has_inner_signature => Err(untrusted(
                "the root element is not signed; only something inside it is",
            )),
            [] => Err(untrusted("the XML is not signed")),
            [signature] if signature.len() > MAX_ENTITY => {
                Err(too_large("the signature", MAX_ENTITY as u64))
            }
            [signature] => Ok(Self {
                xml,
                root,
                root_content,
                signature: signature.clone(),
            }),
            _ => Err(untrusted("the root has more than one signature")),
        }
    }

    /// Returns the root with its signature as its only content.
    pub fn head(&self) -> String {
        self.join([
            self.root.start..self.root_content.start,
            self.signature.clone(),
            self.root_content.end..self.root.end,
        ])
    }

    /// Applies the enveloped-signature transform to the whole document, or else to its root.
    pub fn without_signature(&self, whole: bool) -> String {
        let outer = if whole {
            0..self.xml.len()
        } else {
            self.root.clone()
        };
        self.join([
            outer.start..self.signature.start,
            self.signature.end..outer.end,
        ])
    }

    fn join<const N: usize>(&self, ranges: [Range<usize>; N]) -> String {
        ranges
            .map(|range| self.xml.get(range).unwrap_or_default())
            .concat()
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, sample::select, test_runner::RngSeed};

    use super::*;

    const SIGNATURE: &str = "<d:Signature>é</d:Signature>";
    /// None of these is a signature on the root.
    const OTHERS: &[&str] = &[
        "é\r\n&amp;",
        "<Signature/>",
        "<d:Signature xmlns:d='urn:other'/>",
        "<e a='>'><d:Signature/></e>",
        "<!--<d:Signature/>-->",
        "<![CDATA[<d:Signature/>]]>",
    ];

    fn content() -> impl Strategy<Value = String> {
        prop::collection::vec(select(OTHERS), 0..6).prop_map(|parts| parts.concat())
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn only_the_signature_of_the_root_is_cut_out(before in content(), after in content()) {
            let root = |content: &str| format!("<r xmlns:d='{}'>{content}</r >", ns::DS);
            let bare = root(&format!("{before}{after}"));
            let xml = format!("<?p?>{}\n", root(&format!("{before}{SIGNATURE}{after}")));
            let outline = Outline::of(&xml).unwrap();
            prop_assert_eq!(outline.head(), root(SIGNATURE));
            prop_assert_eq!(outline.without_signature(true), format!("<?p?>{bare}\n"));
            prop_assert_eq!(&outline.without_signature(false), &bare);
            prop_assert!(Outline::of(&bare).is_err());
        }
    }
}
