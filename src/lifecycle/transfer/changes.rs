//! Applying LDIF change records.
//!
//! Each modification leaves a mark on the account, in the same write. One whose mark is already
//! there is skipped, so a file that is run again undoes nothing that has happened since.

use super::{
    edits::{Edit, Step, apply, drop_removals_of_mail},
    passwords::Passwords,
    report::Totals,
    state::Import,
    values::{self, PASSWORD, PERSONAL},
};
use crate::{
    accounts::{
        self,
        reservation::{Reservation, Reservations},
    },
    base::{bytes, failure::Result, text},
    directory::{
        Account, AccountId,
        ldif::{Dn, Modification, Operation, Values},
    },
    lifecycle::deletion,
};

impl Import<'_> {
    pub async fn delete(&mut self, line: u64, dn: &Dn) -> Result<()> {
        let Some(account) = self.target(line, dn, |totals| &mut totals.deleted).await? else {
            return Ok(());
        };
        if !self.is_dry_run() {
            deletion::delete(&self.lifecycle.core, &account, (self.clock)()).await?;
            // Should the other directory give this DN to someone else, a replay must not reach them.
            Reservation::reserve_permanently(&self.lifecycle.core, &dn.digest()).await?;
        }
        self.report.totals.deleted += 1;
        Ok(())
    }

    /// Applies a change of DN. Entries are named by EAAHash here, so this only lets later records
    /// use the new DN.
    pub async fn rename(&mut self, line: u64, dn: &Dn, new: &Dn) -> Result<()> {
        let Some(account) = self.target(line, dn, |totals| &mut totals.changed).await? else {
            if self.unsearchable_names.contains(&dn.digest()) {
                self.unsearchable_names.insert(new.digest());
            }
            return Ok(());
        };
        if account.imported_from.contains(&new.digest()) {
            self.report.totals.unchanged += 1;
            return Ok(());
        }
        if new
            .named_by("uid")
            .is_some_and(|name| name != text::fold(&account.username))
        {
            self.report.warn(
                line,
                vec![format!(
                    "{} keeps that username, which is for life",
                    account.username
                )],
            );
        }
        if self.is_dry_run() {
            self.unsearchable_names.insert(new.digest());
        } else {
            let edit = |account: &mut Account| {
                account.imported_from.push(new.digest());
                Ok(())
            };
            accounts::update(&self.lifecycle.accounts, &account.id, edit).await?;
        }
        self.report.totals.changed += 1;
        Ok(())
    }

    pub async fn modify(
        &mut self,
        line: u64,
        dn: &Dn,
        modifications: Vec<Modification>,
    ) -> Result<()> {
        let Some(account) = self.target(line, dn, |totals| &mut totals.changed).await? else {
            return Ok(());
        };
        let (mut steps, mut warnings, mut reservations) = (Vec::new(), Vec::new(), Vec::new());
        let sets_mail = modifications.iter().any(|change| {
            values::canonical_name(&change.attribute) == "mail" && sets_values(change)
        });
        for modification in modifications {
            let mark = self.mark(&account.id, &modification);
            if account.applied_changes.contains(&mark) {
                warnings.push(format!(
                    "this change of {} was imported before",
                    modification.attribute
                ));
                continue;
            }
            let Some(edit) = self.edit(&modification, &mut warnings).await? else {
                continue;
            };
            let is_allowed = self
                .reserve_mail(&account.id, &edit, &mut reservations)
                .await?;
            if !is_allowed {
                warnings.push(
                    "the mail address is left as it is: the new one is someone else's".into(),
                );
            }
            steps.push(Step {
                mark,
                edit: is_allowed.then_some(edit),
            });
        }
        if sets_mail {
            drop_removals_of_mail(&mut steps);
        }
        if !self.is_dry_run() && !steps.is_empty() {
            let edit = |account: &mut Account| {
                apply(account, &steps);
                Ok(())
            };
            accounts::update(&self.lifecycle.accounts, &account.id, edit).await?;
        }
        for reservation in reservations {
            reservation.release(&self.lifecycle.core).await;
        }
        if steps.iter().any(|step| step.edit.is_some()) {
            self.report.totals.changed += 1;
        } else {
            self.report.totals.unchanged += 1;
        }
        self.report.warn(line, warnings);
        Ok(())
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

    /// Returns the mark of a modification. It is keyed, because it covers passwords, and numbered,
    /// because a file may set a value back.
    fn mark(&mut self, account: &AccountId, modification: &Modification) -> String {
        let operation = if modification.operation == Operation::Delete {
            "delete"
        } else {
            "set"
        };
        let head = [
            "imported-change",
            account.as_str(),
            operation,
            values::canonical_name(&modification.attribute),
        ];
        let parts = head
            .map(str::as_bytes)
            .into_iter()
            .chain(modification.values.iter().map(Vec::as_slice));
        let digest = self
            .lifecycle
            .core
            .keys
            .current()
            .identifier_secret
            .derive(parts);
        let count = self.occurrences.entry(digest).or_default();
        *count += 1;
        bytes::fingerprint([&digest[..], &count.to_be_bytes()])
    }

    /// Translates a modification into an edit, or returns `None` if it is left out.
    async fn edit(
        &mut self,
        modification: &Modification,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Edit>> {
        let Modification {
            operation,
            attribute,
            values,
        } = modification;
        let name = values::canonical_name(attribute);
        let sets = sets_values(modification);
        let passwords = (sets && name == PASSWORD).then(|| Passwords::read(values, warnings));
        if passwords.as_ref().is_some_and(Passwords::is_locked)
            || sets && values.iter().any(|value| values::locks(name, value))
        {
            return Ok(Some(Edit::Disable));
        }
        let is_identifier = ["uid", "eaahash", "eaakey"].contains(&name);
        if is_identifier || name != PASSWORD && !PERSONAL.contains(&name) {
            warnings.push(format!("the change of {name} is left out"));
            return Ok(None);
        }
        if !sets {
            let removes = matches!(operation, Operation::Delete | Operation::Replace);
            return Ok(removes.then(|| Edit::Remove(name.into(), values.clone())));
        }
        let new: Values = if let Some(passwords) = passwords {
            passwords.hashes(&self.lifecycle.core).await?
        } else {
            values::personal(name, values, warnings)
                .into_iter()
                .map(String::into_bytes)
                .collect()
        };
        Ok((!new.is_empty()).then(|| Edit::Set(name.into(), new)))
    }

    /// Reserves the mail address that an edit sets, if any. Returns false if it is someone else's.
    async fn reserve_mail(
        &self,
        id: &AccountId,
        edit: &Edit,
        reservations: &mut Vec<Reservation>,
    ) -> Result<bool> {
        let mail = match edit {
            Edit::Set(name, values) if name == "mail" => {
                String::from_utf8_lossy(&values.concat()).into_owned()
            }
            _ => return Ok(true),
        };
        let holders = self
            .lifecycle
            .core
            .directory
            .accounts_among(&[], &[&mail])
            .await?;
        if holders.iter().any(|holder| holder.id != *id) || self.unsearchable_names.contains(&mail)
        {
            return Ok(false);
        }
        if self.is_dry_run() {
            return Ok(true);
        }
        let reservation =
            Reservation::take(&self.lifecycle.core, &mail, id, (self.clock)()).await?;
        Ok(reservation
            .map(|reservation| reservations.push(reservation))
            .is_some())
    }
}

fn sets_values(change: &Modification) -> bool {
    matches!(change.operation, Operation::Add | Operation::Replace) && !change.values.is_empty()
}
