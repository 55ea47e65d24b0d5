//! What staff do with accounts.
//!
//! A user officer takes a `code` from a person, which opens their account at the `desk`. An
//! administrator works through `admin`, reviews `duplicates`, and can make a `merge_decision`;
//! a person can also `merge` two accounts alone. An action enters the audit trail before it is
//! carried out, so that none goes unrecorded.

pub mod admin;
pub mod code;
pub mod desk;
mod details;
pub mod duplicates;
pub mod first_admin;
mod last_admin;
mod likeness;
mod lock;
pub mod merge;
pub mod merge_decision;

pub use self::{details::Details, last_admin::require_another_admin, lock::exclusively};
use crate::{
    centre::Centre,
    clock::Span,
    directory::{Account, AccountId},
    failure::{Failure, Result},
    limiter::Limiter,
};

pub struct Limits {
    wrong_codes_by_officer: Limiter,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            wrong_codes_by_officer: Limiter::new(10, Span::minutes(1)),
        }
    }
}

pub async fn existing(centre: &Centre, id: &AccountId) -> Result<Account> {
    let account = centre.directory.account(id).await?;
    account.ok_or_else(|| Failure::not_found("This account no longer exists."))
}
