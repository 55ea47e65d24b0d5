//! Resetting the factors of someone who has lost them, by staff. The caller writes the audit trail.

use minijinja::context;

use super::{change::forget_replaced_codes, first};
use crate::{
    accounts::{self, notice::notify},
    base::{
        bytes,
        clock::Time,
        failure::{Failure, Result},
    },
    directory::Account,
    lifecycle::Lifecycle,
    services::core::Core,
};

/// Returns whether a reset would change anything: the account has a factor, or the link for its
/// first one is held at a former address.
pub async fn can_be_reset(core: &Core, account: &Account, now: Time) -> Result<bool> {
    let recipient = first::recipient(core, account, now).await?;
    Ok(account.has_factor() || recipient.held_until.is_some())
}

/// Removes all factors and any hold on the address, and ends every session. `office` is the name of
/// the facility, if one of its officers acts.
pub async fn reset(
    lifecycle: &Lifecycle,
    before: &Account,
    office: Option<&str>,
    now: Time,
) -> Result<Account> {
    let edit = |account: &mut Account| {
        if office.is_some() && !account.roles.is_empty() {
            return Err(Failure::forbidden(
                "Only an administrator can reset the second factors of staff.",
            ));
        }
        account.factors.clear();
        account.session_epoch = Some(bytes::random_id());
        Ok(())
    };
    let account = accounts::update(&lifecycle.accounts, &before.id, edit).await?;
    notify(
        &lifecycle.outbox,
        &account,
        "factors_reset",
        context! { office },
        now,
    )
    .await;
    forget_replaced_codes(&lifecycle.core, before, &account).await;
    first::lift_hold(&lifecycle.core, &account.id).await?;
    Ok(account)
}
