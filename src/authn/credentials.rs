//! Whether an account can be logged in to, and whether an earlier login still holds for it.

use crate::{
    accounts::password,
    base::failure::{Failure, Result},
    directory::{Account, Status},
};

pub(super) fn require_active(account: &Account) -> Result<()> {
    if account.status != Status::Active {
        return Err(Failure::forbidden(
            "This account is disabled. Please contact us to have it enabled.",
        ));
    }
    Ok(())
}

/// Returns a digest that changes with the password, and whenever all sessions are ended.
pub fn stamp(account: &Account) -> String {
    password::stamp(
        account,
        account.session_epoch.as_deref().unwrap_or_default(),
    )
}
