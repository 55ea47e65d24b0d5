//! Soft registration.

#[derive(Default)]
pub struct Limits {}
