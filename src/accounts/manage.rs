//! Adding, finding and changing accounts.

use super::{Accounts, Summary, password, reservation::Reservation, rules};
use crate::{
    base::{
        bytes,
        clock::Time,
        failure::{Failure, FieldErrors, Result},
        secret::Secret,
        text,
    },
    directory::{Account, AccountId, Mail, Status, write_attempts},
    services::core::Core,
};

/// An account as an administrator types it.
#[derive(Default)]
pub struct NewAccount {
    pub username: String,
    pub mail: String,
    pub password: Secret,
    pub given_name: String,
    pub surname: String,
    pub employee_number: String,
}

/// Validates what an administrator typed, and creates the account.
pub async fn add(core: &Core, new: &NewAccount, now: Time) -> Result<Account> {
    let mut errors = FieldErrors::default();
    let username = errors.check("username", rules::username(&new.username));
    let mut account = Account::new(&username.unwrap_or_default(), now);
    account.mail = errors
        .check("mail", rules::pasted_mail(&new.mail))
        .map(Mail::Address);
    account.given_name = errors
        .check("given_name", rules::optional_text(&new.given_name))
        .flatten();
    account.surname = errors
        .check("surname", rules::optional_text(&new.surname))
        .flatten();
    account.employee_number = errors
        .check(
            "employee_number",
            rules::optional_text(&new.employee_number),
        )
        .flatten();
    let about = [&new.username, &new.mail, &new.given_name, &new.surname].map(String::as_str);
    errors.check("password", rules::new_password(&new.password, &about));
    errors.finish()?;

    account.password_hashes = vec![password::hash(core, &new.password).await?];
    create(core, &account, now).await?;
    Ok(account)
}

/// Stores a new account, unless its username or mail address is someone else's.
pub async fn create(core: &Core, account: &Account, now: Time) -> Result<()> {
    let mut reservations = Vec::new();
    let created = async {
        let names = [
            ("username", Some(account.username.as_str())),
            ("mail", account.address()),
        ];
        for (field, name) in names
            .into_iter()
            .filter_map(|(field, name)| Some((field, name?)))
        {
            let reservation = Reservation::take(core, name, &account.id, now).await?;
            reservations.push(
                reservation.ok_or_else(|| Failure::field(field, format!("{name} is taken.")))?,
            );
        }
        if core.directory.add_account(account).await? {
            Ok(())
        } else {
            Err(Failure::Conflict(
                "An account with this EAAHash exists.".into(),
            ))
        }
    }
    .await;
    // After an outage the write may still arrive, so the reservations then stand until they expire.
    if !matches!(created, Err(Failure::Unavailable(_))) {
        for reservation in reservations {
            reservation.release(core).await;
        }
    }
    created
}

/// Returns the account with this ID, or fails if it no longer exists.
pub async fn existing(core: &Core, id: &AccountId) -> Result<Account> {
    let account = core.directory.account(id).await?;
    account.ok_or_else(|| Failure::not_found("This account no longer exists."))
}

/// Finds the one account that has this username, mail address or EAAHash.
pub async fn find(core: &Core, name: &str) -> Result<Account> {
    if let Some(account) = core.directory.account(&AccountId::new(name)).await? {
        return Ok(account);
    }
    let mut found = core.directory.accounts_named(name).await?;
    if found.len() > 1 {
        let ids: Vec<_> = found.iter().map(|account| account.id.as_str()).collect();
        return Err(Failure::Conflict(format!(
            "Several accounts have this name. Name one by its EAAHash: {}.",
            ids.join(", ")
        )));
    }
    found
        .pop()
        .ok_or_else(|| Failure::not_found(format!("There is no account named {name:?}.")))
}

/// Returns a summary of every account, sorted by username.
pub async fn list(core: &Core) -> Result<Vec<Summary>> {
    let mut summaries = Vec::new();
    let collect = |account| {
        summaries.push(Summary::of(&account));
        Ok(())
    };
    core.directory.each_account(collect).await?;
    summaries.sort_by_cached_key(|summary| text::fold(&summary.username));
    Ok(summaries)
}

/// Applies `edit` to the current account, and informs the observer. If another write comes in
/// between, it reads the account and applies `edit` again.
pub async fn update(
    accounts: &Accounts,
    id: &AccountId,
    mut edit: impl FnMut(&mut Account) -> Result<()>,
) -> Result<Account> {
    let core = &accounts.core;
    for _ in write_attempts() {
        let before = existing(core, id).await?;
        let mut after = before.clone();
        edit(&mut after)?;
        if core.directory.update_account(&before, &after).await? {
            accounts
                .observer
                .account_changed(core, &before, &after)
                .await;
            return Ok(after);
        }
    }
    Err(Failure::Conflict(
        "The account is being changed elsewhere. Please try again.".into(),
    ))
}

/// Enables or disables an account. A change of status ends all its sessions.
pub async fn set_status(accounts: &Accounts, id: &AccountId, status: Status) -> Result<Account> {
    let edit = |account: &mut Account| {
        if account.status != status {
            account.status = status;
            // Enabling the account again must not revive the sessions that it had.
            account.session_epoch = Some(bytes::random_id());
        }
        Ok(())
    };
    update(accounts, id, edit).await
}
