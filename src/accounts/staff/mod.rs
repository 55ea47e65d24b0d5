//! What staff do with accounts.

#[derive(Default)]
pub struct Limits {}
