//! Applying LDIF change records: finding the account that each is for, and deleting or moving it.

use super::{
    cause::Cause,
    edits::{Edit, Step},
    report::Totals,
    restrictions::{self, Restriction, Restrictions},
    state::{Doubt, Import},
};
use crate::{
    accounts::reservation::{Reservation, Reservations},
    base::{failure::Result, text},
    directory::{
        Account, AccountId, Status,
        ldif::{Dn, Modification},
    },
    lifecycle::deletion,
};

impl Import<'_> {
    pub async fn delete(&mut self, line: u64, dn: &Dn) -> Result<()> {
        let Some(account) = self.target(line, dn, |totals| &mut totals.deleted).await? else {
            return Ok(());
        };
        // An unconfirmed entry is deleted when it is confirmed too, and a conflict when it is mended.
        if let Some(place) = Restriction::of_place(dn).filter(|it| it.cause != Cause::Deleted) {
            self.doubts.push(Doubt {
                line,
                id: account.id,
                username: account.username,
                sources: vec![dn.digest()],
                restrictions: Restrictions::only(place),
                is_counted: false,
            });
            return Ok(());
        }
        if !self.is_dry_run() {
            deletion::delete(&self.lifecycle.core, &account, (self.clock)()).await?;
            // Should the other directory give this DN to someone else, a replay must not reach them.
            Reservation::reserve_permanently(&self.lifecycle.core, &dn.digest()).await?;
        }
        self.report.bar(&account.id, Cause::Deleted);
        self.report.totals.deleted += 1;
        Ok(())
    }

    /// Applies a change of DN. Entries are named by EAAHash here, so this lets later records use the
    /// new DN, and disables an account that moves to where nobody can sign in.
    pub async fn rename(&mut self, line: u64, dn: &Dn, new: &Dn) -> Result<()> {
        let Some(account) = self.target(line, dn, |totals| &mut totals.changed).await? else {
            if self.unsearchable_names.contains(&dn.digest()) {
                self.unsearchable_names.insert(new.digest());
            }
            return Ok(());
        };
        let (username, mut warnings) = (&account.username, Vec::new());
        let is_new = !account.imported_from.contains(&new.digest());
        if is_new
            && new
                .named_by("uid")
                .is_some_and(|name| name != text::fold(username))
        {
            warnings.push(format!("{username} keeps that username, which is for life"));
        }
        let place = Restriction::of_place(new);
        if place.is_none()
            && Restriction::of_place(dn).is_some()
            && account.status == Status::Disabled
        {
            warnings.push(restrictions::stays_disabled(username));
        }
        if self.is_dry_run() {
            self.unsearchable_names.insert(new.digest());
        }
        let restrictions = place.map(Restrictions::only).unwrap_or_default();
        let steps = vec![Step::unmarked(Edit::AddSource(new.digest()))];
        let is_changed = self.enforce(line, &account, &restrictions, steps).await?;
        self.report.count_change(is_changed);
        self.report.warn(line, warnings);
        Ok(())
    }

    pub async fn modify(
        &mut self,
        line: u64,
        dn: &Dn,
        modifications: &[Modification],
        unread: &[String],
    ) -> Result<()> {
        match self.target(line, dn, |totals| &mut totals.changed).await? {
            Some(account) => {
                self.modify_account(line, &account, modifications, unread)
                    .await
            }
            None => Ok(()),
        }
    }

    /// Returns the account that a change record is for. If it returns `None`, it has reported or
    /// counted the record.
    async fn target(
        &mut self,
        line: u64,
        dn: &Dn,
        counter: fn(&mut Totals) -> &mut u64,
    ) -> Result<Option<Account>> {
        let digest = dn.digest();
        let reservations =
            Reservations::on(&self.lifecycle.core, [digest.as_str()], (self.clock)()).await?;
        let mut found = self.accounts_for_dn(dn).await?;
        let reason = match found.pop() {
            _ if reservations.holds_permanently(&digest) => {
                "the entry with this DN was deleted before"
            }
            Some(_) if !found.is_empty() => {
                "several accounts have had this DN; name the entry by its EAAHash"
            }
            Some(account) if !account.roles.is_empty() => {
                "an import does not change the accounts of staff"
            }
            Some(account) => return Ok(Some(account)),
            None if is_set_aside(dn) && !self.unsearchable_names.contains(&digest) => {
                "the entry is deleted, unconfirmed or a copy, and has no account; if it has become active, import a newer export"
            }
            None => {
                let keys = [
                    Some(digest.as_str()),
                    dn.named_by("uid"),
                    dn.named_by("EAAHash"),
                ];
                if self.is_dry_run()
                    && keys
                        .into_iter()
                        .flatten()
                        .any(|key| self.unsearchable_names.contains(key))
                {
                    *counter(&mut self.report.totals) += 1;
                    return Ok(None);
                }
                "no account was imported under this name"
            }
        };
        self.report.skip(line, reason);
        Ok(None)
    }

    async fn accounts_for_dn(&self, dn: &Dn) -> Result<Vec<Account>> {
        let directory = &self.lifecycle.core.directory;
        if is_set_aside(dn) {
            return directory.accounts_imported_from(dn).await;
        }
        if let Some(hash) = dn.named_by("EAAHash") {
            return Ok(directory
                .account(&AccountId::new(hash))
                .await?
                .into_iter()
                .collect());
        }
        let mut found = directory.accounts_imported_from(dn).await?;
        if let Some(username) = dn.named_by("uid").filter(|_| found.is_empty()) {
            found = directory.accounts_named(username).await?;
            // Someone who registered here is not their namesake in another directory.
            found.retain(|account| {
                !account.imported_from.is_empty() || directory.is_among_people(dn)
            });
        }
        Ok(found)
    }
}

/// Returns whether the DN is in a place where an entry of an account's name is not that account's.
fn is_set_aside(dn: &Dn) -> bool {
    Restriction::of_place(dn).is_some() || restrictions::is_mirror(dn)
}
