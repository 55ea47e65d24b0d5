//! Staff take away the factors of someone who has lost them. The caller writes the audit trail.

use std::sync::Arc;

use minijinja::context;

use super::{change::tidy_up, first};
use crate::{
    accounts::{self, notice::tell},
    bytes,
    centre::Centre,
    clock::Time,
    directory::Account,
    failure::{Failure, Result},
};

/// A reset also serves someone whose first factor waits for an address that they have left.
pub async fn can_be_reset(centre: &Centre, account: &Account, now: Time) -> Result<bool> {
    let recipient = first::recipient(centre, account, now).await?;
    Ok(account.has_factor() || recipient.held_until.is_some())
}

/// Ends every session. `office` is the name of the facility, if one of its officers acts.
pub async fn reset(
    centre: &Arc<Centre>,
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
    let account = accounts::change(centre, &before.id, edit).await?;
    tell(centre, &account, "factors_reset", context! { office }, now).await;
    tidy_up(centre, before, &account).await;
    first::lift_hold(centre, &account.id).await?;
    Ok(account)
}
