//! Asking for the current password, and setting a new one.

use std::sync::Arc;

use minijinja::context;

use super::{ensure_stamp, stamp};
use crate::{
    accounts::{self, notice::tell, password, rules},
    centre::Centre,
    clock::Time,
    directory::Account,
    failure::{Failure, Result},
    secret::Secret,
    signin::{self, Attempt},
};

/// An account whose password has just been typed.
pub struct Proved(Account);

impl Proved {
    /// This is a login in all but its result, so both draw on one allowance of guesses.
    pub async fn by(
        centre: &Centre,
        account: &Account,
        attempt: &Attempt<'_>,
        now: Time,
    ) -> Result<Self> {
        match signin::check_password(centre, attempt, now).await {
            Ok(proved) if proved.id == account.id => Ok(Self(proved)),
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

/// The inner error is a sentence for the person.
pub async fn judge_password(
    centre: &Centre,
    typed: &Secret,
    account: &Account,
) -> Result<Result<(), String>> {
    let known = [
        Some(account.username.as_str()),
        account.address(),
        account.given_name.as_deref(),
        account.surname.as_deref(),
        Some(centre.config.name.as_str()),
    ];
    let about: Vec<String> = known.into_iter().flatten().map(str::to_owned).collect();
    let typed = typed.clone();
    let judge = move |_: &mut _| {
        rules::new_password(
            &typed,
            &about.iter().map(String::as_str).collect::<Vec<_>>(),
        )
    };
    centre.heavy.turn().await?.run(judge).await
}

/// The hash of a password that is good enough. Otherwise the error stands beside `field`.
pub(super) async fn new_hash(
    centre: &Centre,
    field: &'static str,
    typed: &Secret,
    account: &Account,
    now: Time,
) -> Result<Vec<u8>> {
    (centre.self_service_limits.changes_by_account).take(&account.id, now)?;
    let strength = judge_password(centre, typed, account).await?;
    strength.map_err(|sentence| Failure::field(field, sentence))?;
    password::hash(centre, typed).await
}

/// Every session ends, since each is tied to the password hash.
pub async fn change_password(
    centre: &Arc<Centre>,
    Proved(before): Proved,
    typed: &Secret,
    now: Time,
) -> Result<Account> {
    let hash = new_hash(centre, "new_password", typed, &before, now).await?;
    let edit = |account: &mut Account| {
        ensure_stamp(account, &stamp(&before))?;
        account.password_hashes = vec![hash.clone()];
        Ok(())
    };
    let account = accounts::change(centre, &before.id, edit).await?;
    tracing::info!(account = account.id.as_str(), "password changed");
    tell(centre, &account, "password_changed", context! {}, now).await;
    Ok(account)
}
