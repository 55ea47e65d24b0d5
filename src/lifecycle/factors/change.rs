//! The changes that people make to their own factors. Each sends them a notice by mail.

use minijinja::context;

use crate::{
    accounts::{self, notice::notify, rules},
    authn::{
        SignedIn,
        factors::{self, Factor, Kind, NewFactor, recovery},
    },
    base::{
        bytes,
        clock::Time,
        failure::{Failure, Result},
        secret::Secret,
    },
    directory::Account,
    lifecycle::Lifecycle,
    services::core::Core,
};

const MAX_PASSKEYS: usize = 10;
/// The limit on authenticator apps. It is low, since each makes a guessed code likelier to be
/// right.
const MAX_APPS: usize = 2;
const MAX_NAME_CHARACTERS: usize = 60;

/// A session that may change its account's factors now.
pub struct FactorEditor(SignedIn);

/// Checks the name that a person gives a factor. An empty one becomes `default`.
pub fn factor_name(typed: &str, default: &str) -> Result<String> {
    let name = rules::optional_text(typed).map_err(|sentence| Failure::field("name", sentence))?;
    let words: Vec<&str> = name
        .as_deref()
        .unwrap_or(default)
        .split_whitespace()
        .collect();
    let name = words.join(" ");
    if name.chars().count() > MAX_NAME_CHARACTERS {
        let sentence = format!("A name can have at most {MAX_NAME_CHARACTERS} characters.");
        return Err(Failure::field("name", sentence));
    }
    Ok(name)
}

impl FactorEditor {
    /// Returns an editor if the session may change factors now.
    pub fn of(signed_in: SignedIn, now: Time) -> Option<Self> {
        signed_in.may_change_factors(now).then_some(Self(signed_in))
    }

    pub fn signed_in(&self) -> &SignedIn {
        &self.0
    }

    /// Adds a factor. The account's first one also ends every other session, and brings the
    /// recovery codes that are returned.
    pub async fn add(
        &mut self,
        lifecycle: &Lifecycle,
        name: &str,
        new_factor: &NewFactor,
        now: Time,
    ) -> Result<Vec<Secret>> {
        let mut codes = Vec::new();
        let edit = |account: &mut Account| {
            require_room(account, new_factor.kind())?;
            if !account.has_factor() {
                codes = recovery::renew(account, now)?;
                account.session_epoch = Some(bytes::random_id());
            }
            Factor::new(name, new_factor.kind().clone(), now).add_to(account)
        };
        self.change(lifecycle, "added", name, edit, now).await?;
        if !codes.is_empty() {
            self.0.note_first_factor(new_factor, now);
        }
        Ok(codes)
    }

    /// Removes a factor, and ends every other session, since the factor may be in a stranger's
    /// hands.
    pub async fn remove(&mut self, lifecycle: &Lifecycle, id: &str, now: Time) -> Result<()> {
        let mut held = factors::list(&self.0.account).into_iter();
        let factor = held
            .find(|factor| factor.id == id)
            .ok_or_else(|| Failure::not_found("This factor has been removed already."))?;
        let edit = |account: &mut Account| {
            factors::remove(account, |factor| factor.id == id);
            if factors::list(account).is_empty() {
                account.factors.clear();
            }
            account.session_epoch = Some(bytes::random_id());
            Ok(())
        };
        self.change(lifecycle, "removed", &factor.name, edit, now)
            .await
    }

    /// Replaces the recovery codes, and returns the new ones.
    pub async fn renew_codes(&mut self, lifecycle: &Lifecycle, now: Time) -> Result<Vec<Secret>> {
        let mut codes = Vec::new();
        let edit = |account: &mut Account| {
            if !account.has_factor() {
                return Err(Failure::invalid("Add a passkey or an app first."));
            }
            codes = recovery::renew(account, now)?;
            Ok(())
        };
        self.change(lifecycle, "codes", "", edit, now).await?;
        Ok(codes)
    }

    async fn change(
        &mut self,
        lifecycle: &Lifecycle,
        change: &str,
        name: &str,
        mut edit: impl FnMut(&mut Account) -> Result<()>,
        now: Time,
    ) -> Result<()> {
        let before = &self.0.account;
        lifecycle
            .self_service_limits
            .changes_by_account
            .take(&before.id, now)?;
        let edit = |account: &mut Account| {
            if !self.0.session.holds_for(account) {
                return Err(Failure::Conflict(
                    "The account has changed meanwhile. Please sign in again.".into(),
                ));
            }
            edit(account)
        };
        let account = accounts::update(&lifecycle.accounts, &before.id, edit).await?;
        let id = account.id.as_str();
        tracing::info!(account = id, change, "second factors changed");
        let context = context! { change, name, has_factor => account.has_factor() };
        notify(&lifecycle.outbox, &account, "factors_changed", context, now).await;
        forget_replaced_codes(&lifecycle.core, before, &account).await;
        self.0.outlive_change(account);
        Ok(())
    }
}

/// Deletes the marks of recovery codes that a change has replaced. A failure is only logged: the
/// change is already made, and must not seem undone.
pub(super) async fn forget_replaced_codes(core: &Core, before: &Account, after: &Account) {
    if let Err(failure) = recovery::forget_replaced(core, before, after).await {
        let cause = failure.to_string();
        tracing::warn!(cause, "the marks of old recovery codes were not deleted");
    }
}

fn require_room(account: &Account, kind: &Kind) -> Result<()> {
    let (most, what) = match kind {
        Kind::App(_) => (MAX_APPS, "authenticator apps"),
        _ => (MAX_PASSKEYS, "passkeys"),
    };
    let alike = factors::all(account).filter(|held| held.kind.name() == kind.name());
    if alike.count() >= most {
        return Err(Failure::invalid(format!(
            "An account can have at most {most} {what}. Remove one first."
        )));
    }
    Ok(())
}
