//! Asking for the current password, and setting a new one.

use minijinja::context;

use super::{ensure_stamp, stamp};
use crate::{
    accounts::{self, notice::notify, password, rules},
    authn::{self, Attempt, PasswordLogin},
    base::{
        clock::Time,
        failure::{Failure, Result},
        secret::Secret,
    },
    directory::Account,
    lifecycle::Lifecycle,
    services::core::Core,
};

/// An account whose password has just been typed.
pub struct Reauthenticated(Account);

impl Reauthenticated {
    /// Checks the account's current password. This is a login in all but its result, so both share
    /// one limit on guesses.
    pub async fn by(
        lifecycle: &Lifecycle,
        account: &Account,
        attempt: &Attempt<'_>,
        now: Time,
    ) -> Result<Self> {
        match authn::check_password(&lifecycle.authn, attempt, now).await {
            Ok(checked) if checked.id == account.id => Ok(Self(checked)),
            Ok(_) | Err(Failure::Fields(_)) => Err(Failure::field(
                "password",
                "This is not your current password.",
            )),
            Err(failure) => Err(failure),
        }
    }

    pub(super) fn account(&self) -> &Account {
        &self.0
    }
}

/// Checks the strength of a new password, in the CPU pool. The inner error is a sentence for the
/// person.
pub async fn check_password_strength(
    core: &Core,
    typed: &Secret,
    account: &Account,
) -> Result<Result<(), String>> {
    let known = [
        Some(account.username.as_str()),
        account.address(),
        account.given_name.as_deref(),
        account.surname.as_deref(),
        Some(core.config.name.as_str()),
    ];
    let about: Vec<String> = known.into_iter().flatten().map(str::to_owned).collect();
    let typed = typed.clone();
    let check = move |_: &mut _| {
        rules::new_password(
            &typed,
            &about.iter().map(String::as_str).collect::<Vec<_>>(),
        )
    };
    core.cpu_pool.acquire().await?.run(check).await
}

/// Hashes a new password if it is strong enough, and otherwise fails with an error on `field`.
pub(super) async fn new_hash(
    lifecycle: &Lifecycle,
    field: &'static str,
    typed: &Secret,
    account: &Account,
    now: Time,
) -> Result<Vec<u8>> {
    lifecycle
        .self_service_limits
        .changes_by_account
        .take(&account.id, now)?;
    let strength = check_password_strength(&lifecycle.core, typed, account).await?;
    strength.map_err(|sentence| Failure::field(field, sentence))?;
    password::hash(&lifecycle.core, typed).await
}

/// Tells the owner by mail that the password was changed or reset.
pub(super) async fn notify_of_change(lifecycle: &Lifecycle, account: &Account, now: Time) {
    let outbox = &lifecycle.outbox;
    notify(outbox, account, "password_changed", context! {}, now).await;
}

/// Sets a new password. That ends every session, since each is tied to the password hash.
pub async fn change_password(
    lifecycle: &Lifecycle,
    Reauthenticated(before): Reauthenticated,
    typed: &Secret,
    now: Time,
) -> Result<PasswordLogin> {
    let hash = new_hash(lifecycle, "new_password", typed, &before, now).await?;
    let edit = |account: &mut Account| {
        ensure_stamp(account, &stamp(&before))?;
        account.password_hashes = vec![hash.clone()];
        Ok(())
    };
    let account = accounts::update(&lifecycle.accounts, &before.id, edit).await?;
    tracing::info!(account = account.id.as_str(), "password changed");
    notify_of_change(lifecycle, &account, now).await;
    Ok(authn::with_new_password(account, now))
}
