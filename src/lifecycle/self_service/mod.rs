//! What people do with their own account.
//!
//! They change its `address`, `details` and `passwords`, subscribe to `news`, and use `recovery`
//! for a forgotten password or username. This file has signing out everywhere, and deletion.
//!
//! Changing the password or the address, and deleting, take a [`Reauthenticated`] account: one
//! whose password has just been typed. Mailed links carry a [`stamp`], and stop working when the
//! password or address changes.

pub mod address;
pub mod details;
pub mod news;
mod passwords;
pub mod recovery;

use minijinja::context;

pub use self::passwords::{Reauthenticated, change_password, check_password_strength};
use super::{Lifecycle, deletion};
use crate::{
    accounts::{self, notice::notify, password},
    base::{
        bytes,
        clock::{Span, Time},
        failure::{Failure, Result},
        rate_limit::RateLimiter,
    },
    directory::{Account, AccountId, Mail, Role, Status},
};

/// The rate limits of self-service.
pub struct Limits {
    recoveries_by_network: RateLimiter,
    /// The limit on changes that cost a hash or send a mail.
    pub(super) changes_by_account: RateLimiter,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            recoveries_by_network: RateLimiter::new(20, Span::minutes(1)),
            changes_by_account: RateLimiter::new(15, Span::minutes(5)),
        }
    }
}

pub async fn sign_out_everywhere(lifecycle: &Lifecycle, id: &AccountId) -> Result<()> {
    let edit = |account: &mut Account| {
        account.session_epoch = Some(bytes::random_id());
        Ok(())
    };
    accounts::update(&lifecycle.accounts, id, edit)
        .await
        .map(drop)
}

pub async fn delete(
    lifecycle: &Lifecycle,
    reauthenticated: Reauthenticated,
    now: Time,
) -> Result<()> {
    let core = &lifecycle.core;
    let account = reauthenticated.account();
    if account.roles.contains(&Role::Admin) {
        // The last two administrators must not both leave at once.
        accounts::exclusively(core, now, deletion::delete(core, account, now)).await?;
    } else {
        deletion::delete(core, account, now).await?;
    }
    tracing::info!(account = account.id.as_str(), "deleted by its owner");
    notify(
        &lifecycle.outbox,
        account,
        "account_deleted",
        context! {},
        now,
    )
    .await;
    Ok(())
}

/// Returns a digest of the account's password and mail address.
fn stamp(account: &Account) -> String {
    password::stamp(account, account.mail.as_ref().map_or("", Mail::stored))
}

/// Fails if the account is disabled, or its password or address has changed since the stamp was
/// made.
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
