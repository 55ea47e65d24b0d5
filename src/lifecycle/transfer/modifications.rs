//! Applying the modifications of a change record.
//!
//! Each leaves a mark on the account, in the same write. One whose mark is already there is
//! skipped, so a file that is run again undoes nothing that has happened since.

use super::{
    cause::Cause,
    edits::{Edit, Step, drop_removals},
    kept,
    passwords::Passwords,
    restrictions::{self, Restriction, Restrictions},
    state::Import,
    values::{self, ORCID, PASSWORD, PERSONAL, READABLE_MAIL},
};
use crate::{
    accounts::reservation::Reservation,
    base::failure::Result,
    directory::{
        Account, AccountId, Mail, Status,
        ldif::{Entry, Modification, Operation},
    },
};

/// The attribute through which Active Directory changes a password.
const WINDOWS_PASSWORD: &str = "unicodePwd";

impl Import<'_> {
    /// Applies the modifications. `unread` names the attributes that have a value behind a URL.
    pub async fn modify_account(
        &mut self,
        line: u64,
        account: &Account,
        modifications: &[Modification],
        unread: &[String],
    ) -> Result<()> {
        let (id, username) = (&account.id, &account.username);
        let (mut warnings, mut reservations) = (Vec::new(), Vec::new());
        let setting = modifications.iter().filter(|change| sets_values(change));
        let set = values::canonical(setting.map(|it| (it.attribute.clone(), it.values.clone())));
        let mut restrictions = Restrictions::read(&set, unread, &self.policies, (self.clock)());
        restrictions.is_change = true;
        let passwords = Passwords::read(set.values(PASSWORD), &mut Vec::new());
        passwords.restrictions().for_each(|it| restrictions.add(it));
        // A new password that cannot be read still ends the old one.
        let is_unread = |name: &str| unread.iter().any(|it| it.eq_ignore_ascii_case(name));
        let is_windows = is_unread(WINDOWS_PASSWORD) || !set.values(WINDOWS_PASSWORD).is_empty();
        if is_unread(PASSWORD) {
            restrictions.add(Restriction::new(Cause::UnusablePassword, "userPassword"));
        } else if is_windows && set.values(PASSWORD).is_empty() {
            restrictions.add(Restriction::new(Cause::UnusablePassword, WINDOWS_PASSWORD));
        }
        self.report.count_markers(&restrictions);

        let mut steps = self.keeping_steps(line, account, modifications, &mut warnings);
        for modification in modifications {
            let name = values::canonical_name(&modification.attribute);
            if self.policies.marker(name).is_some() {
                if restrictions.first().is_none() && account.status == Status::Disabled {
                    warnings.push(restrictions::stays_disabled(username));
                }
                continue;
            }
            let mark = self.modification_mark(id, modification);
            if account.applied_changes.contains(&mark) {
                let name = &modification.attribute;
                warnings.push(format!("this change of {name} was imported before"));
                continue;
            }
            let Some(edit) = self
                .edit(account, modification, &set, &mut warnings)
                .await?
            else {
                continue;
            };
            let is_allowed = self.reserve_mail(id, &edit, &mut reservations).await?;
            if !is_allowed {
                warnings.push(
                    "the mail address is left as it is: the new one is someone else's".into(),
                );
            }
            steps.push(Step::marked(mark, is_allowed.then_some(edit)));
        }
        for name in ["mail", PASSWORD] {
            if !set.values(name).is_empty() {
                drop_removals(&mut steps, name);
            }
        }

        warnings.extend(restrictions.expiry_note(username));
        let is_fresh = |step: &Step| step.edit.is_some() && step.is_due(account);
        let has_edits = steps.iter().any(is_fresh);
        let is_changed = self.enforce(line, account, &restrictions, steps).await?;
        for reservation in reservations {
            reservation.release(&self.lifecycle.core).await;
        }
        let sets_password = has_edits && !set.values(PASSWORD).is_empty();
        if let Some(why) = passwords.unusable().filter(|_| sets_password) {
            self.report.bar(id, values::cause_of(why));
        }
        self.report.count_change(has_edits || is_changed);
        self.report.warn(line, warnings);
        Ok(())
    }

    /// Returns the steps that change the attributes which the settings name.
    fn keeping_steps(
        &self,
        line: u64,
        account: &Account,
        modifications: &[Modification],
        warnings: &mut Vec<String>,
    ) -> Vec<Step> {
        let mut steps = Vec::new();
        for change in modifications {
            for name in self
                .kept
                .names_for(values::canonical_name(&change.attribute))
            {
                let old = account.imported_attribute(name);
                // The source of identifiers is given once. A managed one was given with the account.
                if self.kept.is_source(name) && (!old.is_empty() || Account::manages(name)) {
                    warnings.push(kept::source_stays(&account.username, name));
                    continue;
                }
                if change.operation == Operation::Increment {
                    warnings.push(format!("the increment of {name} is left out"));
                    continue;
                }
                if kept::modified(old, change.operation, &change.values).is_none() {
                    warnings.push(kept::too_large(name));
                }
                let edit = Edit::Keep(name.clone(), change.operation, change.values.clone());
                let mark = |line| self.kept_mark(&account.id, line);
                steps.push(Step::marked(mark(Some(line)), Some(edit)));
                // On a replay, the entry earlier in this file must not take the change back.
                steps.push(Step::marked(mark(None), None));
            }
        }
        steps
    }

    /// Translates a modification into an edit, or returns `None` if it is left out. `set` has all
    /// that the record sets.
    async fn edit(
        &mut self,
        account: &Account,
        modification: &Modification,
        set: &Entry,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Edit>> {
        let Modification {
            operation,
            attribute,
            values,
        } = modification;
        let (given, sets) = (values::canonical_name(attribute), sets_values(modification));
        let name = values::own_name(given);
        if name == READABLE_MAIL && sets {
            // Beside a change of `mail`, the readable address is part of that change.
            if !set.values("mail").is_empty() {
                return Ok(None);
            }
            let mail = values::with_readable(account.mail.clone(), values, warnings);
            return Ok(mail_edit(
                mail.filter(|mail| Some(mail) != account.mail.as_ref()),
            ));
        }
        if name == "eaakey" || name != PASSWORD && !PERSONAL.contains(&name) {
            if self.kept.names_for(given).next().is_none() {
                warnings.push(format!("the change of {name} is left out"));
            }
            return Ok(None);
        }
        if !sets {
            if *operation == Operation::Add || *operation == Operation::Increment {
                return Ok(None);
            }
            let mut values = values.clone();
            if name == ORCID {
                values.iter_mut().for_each(values::shorten_orcid);
            } else if name == PASSWORD && set.values(PASSWORD).is_empty() {
                self.report.bar(&account.id, Cause::NoPassword);
            }
            return Ok(Some(Edit::Remove(name.into(), values)));
        }
        if name == PASSWORD {
            // A new password that is of no use still ends the old one.
            let passwords = Passwords::read(values, warnings);
            if let Some(why) = passwords.unusable().filter(|_| !passwords.is_marker()) {
                warnings.push(values::must_reset(account, why));
            }
            let hashes = passwords.hashes(&self.lifecycle.core).await?;
            return Ok(Some(Edit::Set(name.into(), hashes)));
        }
        let new = values::personal(name, values, warnings);
        if name == "mail" {
            let mail = new.as_deref().map(Mail::from_stored);
            let readable = set.values(READABLE_MAIL);
            return Ok(mail_edit(values::with_readable(mail, readable, warnings)));
        }
        Ok(new.map(|new| Edit::Set(name.into(), vec![new.into_bytes()])))
    }

    /// Reserves the mail address that an edit sets, if any. Returns false if it is someone else's.
    pub async fn reserve_mail(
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
        let core = &self.lifecycle.core;
        let holders = core.directory.accounts_among(&[], &[&mail]).await?;
        if holders.iter().any(|holder| holder.id != *id) || self.unsearchable_names.contains(&mail)
        {
            return Ok(false);
        }
        if self.is_dry_run() {
            return Ok(true);
        }
        let reservation = Reservation::take(core, &mail, id, (self.clock)()).await?;
        Ok(reservation
            .map(|reservation| reservations.push(reservation))
            .is_some())
    }
}

fn mail_edit(mail: Option<Mail>) -> Option<Edit> {
    mail.map(|mail| Edit::Set("mail".into(), vec![mail.stored().into()]))
}

fn sets_values(change: &Modification) -> bool {
    matches!(change.operation, Operation::Add | Operation::Replace) && !change.values.is_empty()
}
