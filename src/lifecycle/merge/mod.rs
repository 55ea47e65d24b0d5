//! Merging accounts.

pub mod accounts;
pub mod decision;
pub mod duplicates;
mod similarity;
