//! The ID of a pair of accounts, which names a decision to merge them and a dismissal alike.

use crate::{base::bytes, directory::AccountId};

/// Returns the ID of the pair, which is the same in either order.
pub fn pair_id(one: &AccountId, other: &AccountId) -> String {
    bytes::fingerprint([one.min(other).as_str(), one.max(other).as_str()])
}
