//! The keys, and the tokens that are sealed with them.

pub mod keys;
pub mod seal;
