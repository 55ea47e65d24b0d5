//! What an administrator does to one account, on the web or at the command line.

use super::Details;
use crate::{
    accounts::{
        self, exclusively, existing, last_admin, require_another_admin, reservation::Reservation,
        rules,
    },
    base::{
        clock::Time,
        failure::{Failure, Result},
        text,
    },
    directory::{Account, AccountId, Status},
    lifecycle::{Lifecycle, deletion, factors},
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

const MAX_FOUND: usize = 50;
const MAX_WORDS: usize = 6;
const MAX_SEARCH_BYTES: usize = 320;

pub struct Found {
    pub accounts: Vec<Details>,
    pub has_more: bool,
}

/// Searches the accounts for the typed words. With no words, it returns the staff.
pub async fn search(core: &Core, actor: &Actor, typed: &str, now: Time) -> Result<Found> {
    // slapd would cut a word short at a NUL.
    let words: Vec<&str> = typed
        .split(|c: char| c == ',' || c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .collect();
    if words.len() > MAX_WORDS || typed.len() > MAX_SEARCH_BYTES {
        return Err(Failure::field(
            "q",
            format!("Search for at most {MAX_WORDS} words and {MAX_SEARCH_BYTES} bytes."),
        ));
    }
    let directory = &core.directory;
    if words.is_empty() {
        return Ok(Found::sorted(&directory.staff_accounts().await?, false));
    }
    audit::count(core, actor, "searched the accounts", now).await?;
    // An exact match must not be crowded out by the names that contain it.
    let mut accounts = directory.accounts_named(typed).await?;
    for account in directory.search_accounts(&words, MAX_FOUND + 1).await? {
        if accounts.iter().all(|known| known.id != account.id) {
            accounts.push(account);
        }
    }
    let has_more = accounts.len() > MAX_FOUND;
    accounts.truncate(MAX_FOUND);
    Ok(Found::sorted(&accounts, has_more))
}

pub async fn set_status(
    lifecycle: &Lifecycle,
    actor: &Actor,
    id: &AccountId,
    status: Status,
    now: Time,
) -> Result<Account> {
    let core = &lifecycle.core;
    let work = async {
        let account = existing(core, id).await?;
        let action = match status {
            _ if status == account.status => return Ok(account),
            Status::Active => "enabled an account",
            Status::Disabled => "disabled an account",
        };
        last_admin::keep_one(core, actor, &account).await?;
        audit::record_on(core, actor, action, &account, now).await?;
        accounts::set_status(&lifecycle.accounts, id, status).await
    };
    last_admin::one_at_a_time(core, actor, now, work).await
}

/// Changes a username. A username is for life, so this is allowed only while another account has
/// the same one.
pub async fn rename(
    lifecycle: &Lifecycle,
    actor: &Actor,
    id: &AccountId,
    typed: &str,
    now: Time,
) -> Result<Account> {
    let core = &lifecycle.core;
    let username =
        rules::username(typed).map_err(|sentence| Failure::field("username", sentence))?;
    let work = async {
        let account = existing(core, id).await?;
        if !shares_username(core, &account).await? {
            return Err(Failure::invalid(
                "A username is for life. It can be changed only while another account has it too.",
            ));
        }
        let reservation = Reservation::take(core, &username, id, now).await?;
        let reservation = reservation
            .ok_or_else(|| Failure::field("username", format!("{username} is taken.")))?;
        audit::record_on(
            core,
            actor,
            &format!("renamed an account to {username}"),
            &account,
            now,
        )
        .await?;
        let edit = |account: &mut Account| {
            account.username.clone_from(&username);
            Ok(())
        };
        let account = accounts::update(&lifecycle.accounts, id, edit).await?;
        reservation.release(core).await;
        Ok(account)
    };
    exclusively(core, now, work).await
}

pub async fn reset_factors(
    lifecycle: &Lifecycle,
    actor: &Actor,
    id: &AccountId,
    now: Time,
) -> Result<Account> {
    let core = &lifecycle.core;
    let account = existing(core, id).await?;
    if !factors::can_be_reset(core, &account, now).await? {
        return Ok(account);
    }
    audit::record_on(core, actor, "reset second factors", &account, now).await?;
    factors::reset(lifecycle, &account, None, now).await
}

/// Returns a link that allows the account's first factor, for the administrator to hand over.
pub async fn factor_link(core: &Core, actor: &Actor, id: &AccountId, now: Time) -> Result<String> {
    let account = existing(core, id).await?;
    let link = factors::first::manual_link(core, &account, now)?;
    audit::record_on(core, actor, "made a link for a first factor", &account, now).await?;
    Ok(link)
}

pub async fn delete(core: &Core, actor: &Actor, id: &AccountId, now: Time) -> Result<()> {
    let work = async {
        let account = existing(core, id).await?;
        require_another_admin(core, &account).await?;
        audit::record_on(core, actor, "deleted an account", &account, now).await?;
        deletion::delete(core, &account, now).await
    };
    exclusively(core, now, work).await
}

/// Returns whether another account has this account's username too.
pub async fn shares_username(core: &Core, account: &Account) -> Result<bool> {
    Ok(core
        .directory
        .accounts_named(&account.username)
        .await?
        .len()
        > 1)
}

impl Found {
    fn sorted(accounts: &[Account], has_more: bool) -> Self {
        let mut accounts: Vec<Details> = accounts.iter().map(Details::of).collect();
        accounts.sort_by_cached_key(|account| text::fold(&account.summary.username));
        Self { accounts, has_more }
    }
}
