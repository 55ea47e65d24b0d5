//! Builds our own elements from a facility's, as far as the rules allow.

use roxmltree::Node;

use super::rules::{Attribute, Content, Count, Presence, Rule};
use crate::saml::{
    uri::ns,
    xml::{Element, Lookup},
};

/// Copies the allowed children of all `parents`. Returns `None` if a required one is missing.
pub fn children(parents: &[Node], rules: &[(Rule, Count)]) -> Option<Vec<Element<'static>>> {
    let mut all = Vec::new();
    for (rule, count) in rules {
        let (namespace, name) = expanded_name(rule.name)?;
        let copies = (parents.iter().flat_map(|it| it.all(namespace, name)))
            .enumerate()
            .filter_map(|(position, node)| element(node, rule, position));
        let before = all.len();
        match count {
            Count::AtMostOne | Count::ExactlyOne => all.extend(copies.take(1)),
            Count::Any | Count::AtLeastOne => all.extend(copies),
        }
        if all.len() == before && matches!(count, Count::ExactlyOne | Count::AtLeastOne) {
            return None;
        }
    }
    Some(all)
}

fn element(node: Node, rule: &Rule, position: usize) -> Option<Element<'static>> {
    let element = empty_element(node, rule.name, rule.attributes, position)?;
    Some(match rule.content {
        Content::Value(value) => element.text(value.accept(&node.content())?),
        Content::Optional(rules) => element.children(children(&[node], rules)?),
        Content::Children(rules) => {
            element.children(children(&[node], rules).filter(|found| !found.is_empty())?)
        }
    })
}

/// Copies an element's allowed attributes, without its content. `position` is its place among the
/// siblings of the same name.
pub fn empty_element(
    node: Node,
    name: &'static str,
    attributes: &[Attribute],
    position: usize,
) -> Option<Element<'static>> {
    let mut element = Element::new(name);
    for &(name, kind, presence) in attributes {
        let given = match expanded_name(name) {
            Some(name) => node.attribute(name).map(str::trim_ascii),
            None => node.value_of(name),
        };
        let value = match (given.and_then(|text| kind.accept(text)), presence) {
            (Some(value), _) => value,
            (None, Presence::OrDefault(fallback)) => fallback.to_owned(),
            (None, Presence::OrNumbered) => {
                usize::from(u16::MAX).checked_sub(position)?.to_string()
            }
            (None, Presence::Optional) => continue,
            (None, Presence::ValidIfPresent) if given.is_none() => continue,
            (None, Presence::ValidIfPresent | Presence::Required) => return None,
        };
        element = element.attribute(name, value);
    }
    Some(element)
}

fn expanded_name(name: &'static str) -> Option<(&'static str, &'static str)> {
    let (prefix, local) = name.split_once(':')?;
    let mut known = ns::PREFIXES.into_iter().chain([("xml", ns::XML)]);
    known.find_map(|(known, namespace)| (known == prefix).then_some((namespace, local)))
}
