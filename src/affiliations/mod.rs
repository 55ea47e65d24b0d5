//! The affiliation database.

#[derive(Default)]
pub struct Index {}
