//! Staff take away the factors of someone who has lost them. The caller writes the audit trail.

use minijinja::context;

use super::{change::tidy_up, first};
use crate::{
    accounts::{self, notice::tell},
    base::{
        bytes,
        clock::Time,
        failure::{Failure, Result},
    },
    directory::Account,
    lifecycle::Lifecycle,
    services::core::Core,
};

/// A reset also serves someone whose first factor waits for an address that they have left.
pub async fn can_be_reset(core: &Core, account: &Account, now: Time) -> Result<bool> {
    let recipient = first::recipient(core, account, now).await?;
    Ok(account.has_factor() || recipient.held_until.is_some())
}

/// Ends every session. `office` is the name of the facility, if one of its officers acts.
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
    tell(
        &lifecycle.outbox,
        &account,
        "factors_reset",
        context! { office },
        now,
    )
    .await;
    tidy_up(&lifecycle.core, before, &account).await;
    first::lift_hold(&lifecycle.core, &account.id).await?;
    Ok(account)
}
