//! What an administrator does to one account, on the web or at the command line.

use std::sync::Arc;

use super::{Details, exclusively, existing, require_another_admin};
use crate::{
    accounts::{self, claims::Claim, factors, rules},
    audit::{self, Actor},
    centre::Centre,
    clock::Time,
    directory::{Account, AccountId, Role, Status},
    failure::{Failure, Result},
    federation::FacilityKey,
    text,
};

const MAX_FOUND: usize = 50;
const MAX_WORDS: usize = 6;
const MAX_SEARCH_BYTES: usize = 320;

pub struct Admin<'a> {
    pub centre: &'a Centre,
    pub actor: Actor,
    pub now: Time,
    /// Only at the command line, which can also appoint a new one.
    pub may_remove_last_admin: bool,
}

pub struct Found {
    pub accounts: Vec<Details>,
    pub has_more: bool,
}

impl<'a> Admin<'a> {
    /// The caller has checked that `account` may do what it then does.
    pub fn of(centre: &'a Centre, account: &Account, now: Time) -> Self {
        Self {
            centre,
            actor: Actor::staff(account),
            now,
            may_remove_last_admin: false,
        }
    }

    /// With no words, this finds the staff.
    pub async fn search(&self, typed: &str) -> Result<Found> {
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
        let directory = &self.centre.directory;
        if words.is_empty() {
            return Ok(Found::sorted(&directory.staff_accounts().await?, false));
        }
        self.count("searched the accounts").await?;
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

    pub async fn set_status(&self, id: &AccountId, status: Status) -> Result<Account> {
        let work = async {
            let account = existing(self.centre, id).await?;
            let action = match status {
                _ if status == account.status => return Ok(account),
                Status::Active => "enabled an account",
                Status::Disabled => "disabled an account",
            };
            self.keep_an_admin(&account).await?;
            self.record(action, &account).await?;
            accounts::set_status(self.centre, id, status).await
        };
        self.removing_admins_in_turn(work).await
    }

    pub async fn grant(&self, id: &AccountId, role: &Role) -> Result<Account> {
        if let Some(facility) = role.facility()
            && self
                .centre
                .own_facility(&FacilityKey::of(facility), self.now)
                .await?
                .is_none()
        {
            return Err(Failure::invalid("No facility has this entityID."));
        }
        let account = existing(self.centre, id).await?;
        if account.roles.contains(role) {
            return Ok(account);
        }
        self.record(&format!("granted the role {role}"), &account)
            .await?;
        let edit = |account: &mut Account| {
            account.roles.retain(|held| held != role);
            account.roles.push(role.clone());
            Ok(())
        };
        accounts::change(self.centre, id, edit).await
    }

    pub async fn revoke(&self, id: &AccountId, role: &Role) -> Result<Account> {
        let work = async {
            let account = existing(self.centre, id).await?;
            if !account.roles.contains(role) {
                return Err(Failure::not_found("The account does not have this role."));
            }
            if *role == Role::Admin {
                self.keep_an_admin(&account).await?;
            }
            self.record(&format!("revoked the role {role}"), &account)
                .await?;
            let edit = |account: &mut Account| {
                account.roles.retain(|held| held != role);
                Ok(())
            };
            accounts::change(self.centre, id, edit).await
        };
        self.removing_admins_in_turn(work).await
    }

    /// A username is for life, so only one of several accounts that share theirs can get another.
    pub async fn rename(&self, id: &AccountId, typed: &str) -> Result<Account> {
        let username =
            rules::username(typed).map_err(|sentence| Failure::field("username", sentence))?;
        let work = async {
            let account = existing(self.centre, id).await?;
            if !shares_username(self.centre, &account).await? {
                return Err(Failure::invalid(
                    "A username is for life. It can be changed only while another account has it too.",
                ));
            }
            let claim = Claim::take(self.centre, &username, id, self.now).await?;
            let claim =
                claim.ok_or_else(|| Failure::field("username", format!("{username} is taken.")))?;
            self.record(&format!("renamed an account to {username}"), &account)
                .await?;
            let edit = |account: &mut Account| {
                account.username.clone_from(&username);
                Ok(())
            };
            let account = accounts::change(self.centre, id, edit).await?;
            claim.release(self.centre).await;
            Ok(account)
        };
        exclusively(self.centre, self.now, work).await
    }

    pub async fn reset_factors(&self, centre: &Arc<Centre>, id: &AccountId) -> Result<Account> {
        let account = existing(centre, id).await?;
        if !factors::can_be_reset(centre, &account, self.now).await? {
            return Ok(account);
        }
        self.record("reset second factors", &account).await?;
        factors::reset(centre, &account, None, self.now).await
    }

    pub async fn factor_link(&self, id: &AccountId) -> Result<String> {
        let account = existing(self.centre, id).await?;
        let link = factors::first::link_to_hand_over(self.centre, &account, self.now)?;
        self.record("made a link for a first factor", &account)
            .await?;
        Ok(link)
    }

    pub async fn delete(&self, id: &AccountId) -> Result<()> {
        let work = async {
            let account = existing(self.centre, id).await?;
            require_another_admin(self.centre, &account).await?;
            self.record("deleted an account", &account).await?;
            accounts::retire(self.centre, &account, self.now).await
        };
        exclusively(self.centre, self.now, work).await
    }

    pub async fn record(&self, action: &str, subject: &Account) -> Result<()> {
        audit::record(
            self.centre,
            &self.actor,
            action,
            Some(&subject.username),
            self.now,
        )
        .await
    }

    pub(super) async fn count(&self, action: &str) -> Result<()> {
        audit::count(self.centre, &self.actor, action, self.now).await
    }

    /// Two administrators who remove each other at once must not both succeed.
    async fn removing_admins_in_turn(
        &self,
        work: impl Future<Output = Result<Account>>,
    ) -> Result<Account> {
        if self.may_remove_last_admin {
            return work.await;
        }
        exclusively(self.centre, self.now, work).await
    }

    async fn keep_an_admin(&self, leaving: &Account) -> Result<()> {
        if self.may_remove_last_admin {
            return Ok(());
        }
        require_another_admin(self.centre, leaving).await
    }
}

pub async fn shares_username(centre: &Centre, account: &Account) -> Result<bool> {
    Ok(centre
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
