//! Merging two accounts of one person.
//!
//! `accounts` does the merge, for a person who has signed in to both, or after an administrator's
//! `decision` has been confirmed from both mail addresses. `duplicates` finds the likely
//! candidates, and uses `similarity` to compare names. `pair` names the records about two accounts.

pub mod accounts;
pub mod decision;
pub mod duplicates;
mod pair;
mod similarity;
