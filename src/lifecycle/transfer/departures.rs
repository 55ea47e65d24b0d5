//! The people who are gone from the other directory, or never arrived in it.
//!
//! A tombstone, an unconfirmed entry, or a locked one under a new DN may be about an account here
//! or about a namesake. That is settled at the end of the file: it is a namesake if the account's
//! own entry was in the file too. Such an account is only disabled, which can be undone.

use super::{
    cause::Cause,
    restrictions::{Restriction, Restrictions},
    state::{Doubt, Import},
};
use crate::{
    accounts::reservation::Reservation,
    base::failure::Result,
    directory::{Account, Status},
};

impl Import<'_> {
    pub async fn settle_doubts(&mut self) -> Result<()> {
        for doubt in std::mem::take(&mut self.doubts) {
            let is_changed = !self.saw_own_entry(&doubt.id) && self.settle(&doubt).await?;
            if is_changed || !doubt.is_counted {
                self.report.count_change(is_changed);
            }
        }
        Ok(())
    }

    /// Acts on a doubt that no other entry has cleared. Returns whether an account has changed.
    async fn settle(&mut self, doubt: &Doubt) -> Result<bool> {
        let (core, username) = (&self.lifecycle.core, doubt.username.as_str());
        let cause = doubt.restrictions.first().map(|it| it.cause);
        let holders = (core.directory.accounts_among(&[&doubt.id], &[username])).await?;
        if let Some(account) = holders.iter().find(|holder| holder.id == doubt.id) {
            // The entry that won a conflict is the same person's, and may be in another file.
            let is_from_it = doubt
                .sources
                .iter()
                .any(|dn| account.imported_from.contains(dn));
            if cause == Some(Cause::Conflict) && !is_from_it {
                return Ok(false);
            }
            self.saw(&doubt.id, false);
            return self
                .enforce(doubt.line, account, &doubt.restrictions, Vec::new())
                .await;
        }
        if let Some(cause) = cause.filter(|cause| *cause != Cause::Conflict) {
            self.report.bar(&doubt.id, cause);
        }
        if cause == Some(Cause::Deleted) && holders.is_empty() {
            // A facility would take a newcomer of this name for the person who had it.
            if !self.is_dry_run() {
                Reservation::reserve_for_import(core, username).await?;
            }
            self.report.totals.retired_names += 1;
        } else if cause == Some(Cause::Deleted) {
            let warning = format!("another account here has the name of the deleted {username}");
            self.report.warn(doubt.line, vec![warning]);
        }
        Ok(false)
    }

    /// Disables the imported accounts for which the file has no entry.
    pub async fn disable_missing(&mut self) -> Result<()> {
        let (mut missing, seen) = (Vec::new(), &self.seen);
        let collect = |account: Account| {
            let is_imported = !account.imported_from.is_empty();
            if is_imported && account.status == Status::Active && seen.get(&account.id).is_none() {
                missing.push(account.id);
            }
            Ok(())
        };
        let directory = &self.lifecycle.core.directory;
        directory.each_account(collect).await?;
        let restrictions =
            Restrictions::only(Restriction::new(Cause::Missing, "--disable-missing"));
        for id in missing {
            if let Some(account) = directory.account(&id).await?
                && self.enforce(0, &account, &restrictions, Vec::new()).await?
            {
                self.report.totals.changed += 1;
            }
        }
        Ok(())
    }
}
