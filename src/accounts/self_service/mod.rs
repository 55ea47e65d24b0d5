//! What people do with their own account.

#[derive(Default)]
pub struct Limits {}
