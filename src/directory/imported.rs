//! What imports have left on an account, and its form as the values of `umbrellaApplied`.
//!
//! That attribute is in every directory's schema, and older releases carry its values along
//! unread. So an attribute of any name can be kept with no change of schema, in the same write as
//! the account, and it goes when the account goes.

use std::collections::BTreeMap;

use super::entry::Values;
use crate::base::bytes;

const KEPT: &str = "kept:";

/// Separates the stored values into the marks of applied changes and the kept attributes.
pub(super) fn read<'a>(
    stored: impl Iterator<Item = &'a str>,
) -> (Vec<String>, BTreeMap<String, Values>) {
    let (mut marks, mut attributes) = (Vec::new(), BTreeMap::new());
    for value in stored {
        match kept_attribute(value) {
            Some((name, values)) => drop(attributes.insert(name, values)),
            None => marks.push(value.to_owned()),
        }
    }
    (marks, attributes)
}

/// Returns the values to store. An attribute is one value, `kept:NAME:BASE64URL,…`, because a
/// directory keeps neither the order of values nor their spacing.
pub(super) fn stored(marks: &[String], attributes: &BTreeMap<String, Values>) -> Vec<String> {
    let present = attributes.iter().filter(|(_, values)| !values.is_empty());
    let kept = present.map(|(name, values)| {
        let encoded: Vec<_> = values.iter().map(|it| bytes::base64url(it)).collect();
        format!("{KEPT}{name}:{}", encoded.join(","))
    });
    marks.iter().cloned().chain(kept).collect()
}

fn kept_attribute(stored: &str) -> Option<(String, Values)> {
    let (name, encoded) = stored.strip_prefix(KEPT)?.split_once(':')?;
    let values = encoded.split(',').map(bytes::from_base64url);
    Some((name.to_ascii_lowercase(), values.collect::<Option<_>>()?))
}

#[cfg(test)]
mod tests {
    use proptest::{collection, prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn what_is_stored_is_read(
            marks in collection::vec("[0-9a-f]{32}", 0..3),
            attributes in collection::btree_map("[a-z][a-z0-9-]{0,9}", collection::vec(any::<Vec<u8>>(), 1..4), 0..4),
        ) {
            let values = stored(&marks, &attributes);
            prop_assert_eq!(read(values.iter().map(String::as_str)), (marks, attributes));
        }
    }
}
