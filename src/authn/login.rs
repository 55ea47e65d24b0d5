//! Checking a username and password.
//!
//! Every attempt that is let through costs one hash for each Unicode form of the password, and an
//! unknown name gets the same sentence as a wrong password.

use std::{net::IpAddr, time::Instant};

use super::{
    Authenticated, Authn, KnownAccounts, authenticated::Method, credentials::require_active,
    throttle::Guesser,
};
use crate::{
    accounts::{
        password::{self, Checked, Verdict, audit},
        rules,
    },
    base::{
        clock::Time,
        cpu_pool::Permit,
        failure::{Failure, Result},
        secret::Secret,
        telemetry::metrics,
    },
    directory::{Account, Mail},
    services::core::Core,
};

const MAX_NAME_BYTES: usize = 320;

pub struct Attempt<'a> {
    /// A username or a mail address.
    pub name: &'a str,
    pub password: &'a Secret,
    pub address: IpAddr,
    pub known_accounts: &'a KnownAccounts,
}

/// The outcome of giving the right password.
pub enum PasswordLogin {
    Complete(Authenticated),
    /// The account has a second factor, which must follow.
    MfaRequired(Account),
}

impl PasswordLogin {
    fn of(account: Account, at: Time) -> Self {
        if account.has_factor() {
            return Self::MfaRequired(account);
        }
        let method = Method::Password;
        Self::Complete(Authenticated {
            account,
            method,
            at,
        })
    }

    /// Returns the login, or fails if it needs a second factor. This is for a caller that has no
    /// way to ask for one.
    pub fn complete(self) -> Result<Authenticated> {
        match self {
            Self::Complete(authenticated) => Ok(authenticated),
            Self::MfaRequired(_) => Err(Failure::forbidden(
                "This account has a second factor. Please sign in with it.",
            )),
        }
    }
}

/// Logs a person in by name and password.
pub async fn log_in(authn: &Authn, attempt: &Attempt<'_>, now: Time) -> Result<PasswordLogin> {
    let account = check_password(authn, attempt, now).await?;
    Ok(match PasswordLogin::of(account, now) {
        PasswordLogin::Complete(authenticated) => PasswordLogin::Complete(authenticated.logged()),
        pending => pending,
    })
}

/// Logs in the person whose own choice has just been stored as the account's password.
///
/// Only the code that stored the password may call this, having checked who chose it: by a
/// registration's link, the setup link, or the former password.
pub fn with_new_password(account: Account, now: Time) -> PasswordLogin {
    PasswordLogin::of(account, now)
}

/// Checks a name and password without logging in, and returns the account as it is after any
/// upgrade of its hash. A wrong name or password fails with [`Failure::Fields`].
pub async fn check_password(authn: &Authn, attempt: &Attempt<'_>, now: Time) -> Result<Account> {
    check_form(attempt)?;
    let found = find_unique_account(&authn.core, attempt.name).await?;
    let known = found
        .as_ref()
        .map(|account| account.id.clone())
        .filter(|id| attempt.known_accounts.contains(id));
    let guesser = Guesser::new(attempt.name, attempt.address, known);

    // A throttled attempt takes no place in the CPU pool's queue.
    authn.login_throttle.admit(&guesser, now)?;
    let permit = authn.core.cpu_pool.acquire().await?;
    let guess = authn.login_throttle.begin(&guesser, now)?;

    let verified = verify_password(authn, permit, found, attempt).await;
    let Some(account) = verified.inspect_err(|_| guess.refund())? else {
        metrics::WRONG_PASSWORDS.count();
        // People type passwords into the name field, so the name is not logged.
        tracing::info!(address = %attempt.address, "wrong username or password");
        return Err(Failure::field(
            "password",
            "The username or password is wrong.",
        ));
    };
    guess.was_right();
    metrics::RIGHT_PASSWORDS.count();
    require_active(&account)?;
    Ok(account)
}

fn check_form(attempt: &Attempt) -> Result<()> {
    if attempt.name.trim().is_empty() || attempt.name.len() > MAX_NAME_BYTES {
        return Err(Failure::field(
            "username",
            "Enter your username or mail address.",
        ));
    }
    match attempt.password.expose().len() {
        0 => Err(Failure::field("password", "Enter your password.")),
        1..=password::MAX_BYTES => Ok(()),
        _ => Err(Failure::field(
            "password",
            "A password can be at most 1,024 bytes long.",
        )),
    }
}

async fn find_unique_account(core: &Core, name: &str) -> Result<Option<Account>> {
    let mut found = core.directory.accounts_named(name).await?;
    if found.len() > 1 {
        let accounts: Vec<&str> = found.iter().map(|account| account.id.as_str()).collect();
        tracing::warn!(
            ?accounts,
            "these accounts share a name, so nobody can sign in under it"
        );
        return Ok(None);
    }
    Ok(found.pop())
}

/// Returns the account if the password is right, upgrading it where needed.
async fn verify_password(
    authn: &Authn,
    permit: Permit<'_>,
    account: Option<Account>,
    attempt: &Attempt<'_>,
) -> Result<Option<Account>> {
    let floor = &authn.login_throttle.failure_floor;
    let forms = password::forms(attempt.password).len() as u32;
    let checked = judge(&authn.core, permit, account.as_ref(), attempt.password).await?;
    floor.raise(checked.extra_time, forms);
    let Some(account) = account.filter(|_| checked.is_right()) else {
        floor.wait(checked.extra_time, forms).await;
        return Ok(None);
    };
    let mut upgraded = account.clone();
    // A hash that we may not read is not ours to replace.
    if let Verdict::Outdated { replacement } = checked.verdict
        && !account.password_hashes.is_empty()
    {
        upgraded.password_hashes = vec![replacement];
    }
    if let (Some(hashed @ Mail::Hashed(_)), Ok(address)) =
        (&account.mail, rules::mail(attempt.name))
        && hashed.matches(&address)
    {
        upgraded.mail = Some(Mail::Address(address));
    }
    upgrade(&authn.core, account, upgraded, attempt.password).await
}

/// Checks the password, by binding as the account if only the directory can.
async fn judge(
    core: &Core,
    permit: Permit<'_>,
    account: Option<&Account>,
    password: &Secret,
) -> Result<Checked> {
    let hashes = account
        .map(|account| account.password_hashes.clone())
        .unwrap_or_default();
    let (typed, is_imported) = (password.clone(), account.is_some_and(audit::is_imported));
    let verify = move |scratch: &mut _| password::verify(scratch, &typed, &hashes, is_imported);
    let mut checked = permit.run(verify).await??;
    if let (Verdict::AskDirectory { replacement }, Some(account)) = (&checked.verdict, account) {
        let replacement = replacement.clone();
        // slapd's hash may cost as much as ours.
        let (_permit, start) = (core.cpu_pool.acquire().await?, Instant::now());
        for form in password::forms(password) {
            if core.directory.accepts_password(account, &form).await? {
                checked.verdict = Verdict::Outdated { replacement };
                break;
            }
        }
        checked.extra_time += start.elapsed();
    }
    Ok(checked)
}

/// Stores a better hash, or an address in the place of its hash. Signing in does not depend on it.
async fn upgrade(
    core: &Core,
    account: Account,
    upgraded: Account,
    password: &Secret,
) -> Result<Option<Account>> {
    match core.directory.update_account(&account, &upgraded).await {
        Ok(true) => Ok(Some(upgraded)),
        // Another write came first: a double click's upgrade, or a new password.
        Ok(false) => {
            let current = core.directory.account(&account.id).await?;
            let permit = core.cpu_pool.acquire().await?;
            let checked = judge(core, permit, current.as_ref(), password).await?;
            Ok(current.filter(|_| checked.is_right()))
        }
        Err(failure) => {
            tracing::warn!(
                cause = failure.to_string(),
                "an old account could not be upgraded"
            );
            Ok(Some(account))
        }
    }
}
