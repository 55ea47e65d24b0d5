//! What people do with their own account.
//!
//! Changing the password or the address, and deleting, take a [`Proved`] account: one whose password
//! has just been typed. Mailed links carry a [`stamp`], and die when the password or address changes.

pub mod address;
mod data;
pub mod details;
pub mod news;
mod passwords;
pub mod recovery;

use std::sync::Arc;

use minijinja::context;

pub use self::{
    data::my_data,
    passwords::{Proved, change_password, judge_password},
};
use crate::{
    accounts::{self, notice::tell, password, staff},
    bytes,
    centre::Centre,
    clock::{Span, Time},
    directory::{Account, AccountId, Mail, Role, Status},
    failure::{Failure, Result},
    limiter::Limiter,
};

pub struct Limits {
    recoveries_by_network: Limiter,
    /// For what costs a hash or sends a mail.
    pub(super) changes_by_account: Limiter,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            recoveries_by_network: Limiter::new(20, Span::minutes(1)),
            changes_by_account: Limiter::new(15, Span::minutes(5)),
        }
    }
}

pub async fn sign_out_everywhere(centre: &Centre, id: &AccountId) -> Result<()> {
    let edit = |account: &mut Account| {
        account.session_epoch = Some(bytes::random_id());
        Ok(())
    };
    accounts::change(centre, id, edit).await.map(drop)
}

pub async fn delete(centre: &Arc<Centre>, proved: Proved, now: Time) -> Result<()> {
    let account = proved.account();
    if account.roles.contains(&Role::Admin) {
        // The last two administrators must not both leave at once.
        staff::exclusively(centre, now, accounts::retire(centre, account, now)).await?;
    } else {
        accounts::retire(centre, account, now).await?;
    }
    tracing::info!(account = account.id.as_str(), "deleted by its owner");
    tell(centre, account, "account_deleted", context! {}, now).await;
    Ok(())
}

/// A digest of the account's password and mail address.
fn stamp(account: &Account) -> String {
    password::stamp(account, account.mail.as_ref().map_or("", Mail::stored))
}

fn ensure_stamp(account: &Account, expected: &str) -> Result<()> {
    if account.status == Status::Active && stamp(account) == expected {
        Ok(())
    } else {
        Err(outdated())
    }
}

fn outdated() -> Failure {
    Failure::invalid(
        "This is no longer valid, because the account has changed. Please start again.",
    )
}
