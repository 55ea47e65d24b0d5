//! Writing to an account that exists: the restrictions of a record, with its other steps.

use super::{
    edits::{Edit, Step, apply},
    restrictions::{Restriction, Restrictions},
    state::Import,
    values::{self, PASSWORD},
};
use crate::{
    accounts::{self, password::audit},
    base::failure::Result,
    directory::{Account, AccountId, Status},
};

impl Import<'_> {
    /// Applies the steps and then the restrictions in one write, and reports on the latter. Returns
    /// whether more than marks have changed.
    pub async fn enforce(
        &mut self,
        line: u64,
        account: &Account,
        restrictions: &Restrictions,
        mut steps: Vec<Step>,
    ) -> Result<bool> {
        let (id, username) = (&account.id, &account.username);
        if !account.roles.is_empty() {
            let open = restrictions
                .first()
                .filter(|_| account.status == Status::Active);
            if let Some(restriction) = open {
                let what = restriction.describe(username);
                let warning =
                    format!("{what}, but an import does not change the accounts of staff");
                self.report.warn(line, vec![warning]);
            }
            return Ok(false);
        }
        steps.extend(self.restricting_steps(line, id, restrictions));
        let mut after = account.clone();
        let is_changed = apply(&mut after, &steps);
        if !self.is_dry_run() && (is_changed || after.applied_changes != account.applied_changes) {
            let edit = |account: &mut Account| {
                apply(account, &steps);
                Ok(())
            };
            accounts::update(&self.lifecycle.accounts, id, edit).await?;
        }

        self.report_restrictions(line, Some(account), &after, restrictions);
        if audit::unusable(&after.password_hashes).is_none() {
            self.report.has_password(id);
        }
        Ok(is_changed)
    }

    /// Reports what the restrictions have done to an account, which is new if there is no `before`.
    pub fn report_restrictions(
        &mut self,
        line: u64,
        before: Option<&Account>,
        after: &Account,
        restrictions: &Restrictions,
    ) {
        let (id, username) = (&after.id, &after.username);
        let lock = restrictions.lock.as_ref();
        if let Some(lock) = lock {
            let what = lock.describe(username);
            match (before.map(|it| it.status), after.status) {
                (_, Status::Active) if lock.is_by_age() => {}
                (_, Status::Active) => {
                    let warning = format!("{what}, but was enabled here since this file's import");
                    self.report.warn(line, vec![warning]);
                }
                (None, _) => self
                    .report
                    .honour(line, format!("{what}, and stays disabled")),
                (Some(Status::Active), _) => {
                    self.report
                        .honour(line, format!("{what}, and is now disabled"));
                }
                _ => {}
            }
            if after.status == Status::Disabled {
                self.report.bar(id, lock.cause);
            }
        }
        let Some(reset) = restrictions.resets.first() else {
            return;
        };
        let what = reset.describe(username);
        if after.password_hashes.is_empty() {
            let is_told = lock.is_some_and(|lock| lock.marker == reset.marker);
            if !is_told && before.is_none_or(|it| !it.password_hashes.is_empty()) {
                let hint = values::reset_hint(after);
                self.report
                    .honour(line, format!("{what}, and must set a new password{hint}"));
            }
            self.report.bar(id, reset.cause);
        } else {
            let mark = self.reset_mark(id, line);
            let why = if before.is_some_and(|it| it.applied_changes.contains(&mark)) {
                "this file was imported before"
            } else {
                "it may have been chosen here"
            };
            self.report
                .warn(line, vec![format!("{what}, but keeps the password: {why}")]);
        }
    }

    /// Returns the steps that honour the restrictions. A password's expiry that is still to come
    /// leaves its mark now, so that the same file takes nothing away when it is run again later.
    pub fn restricting_steps(
        &self,
        line: u64,
        id: &AccountId,
        restrictions: &Restrictions,
    ) -> Vec<Step> {
        let of_old_password = |edit: Edit| edit.unless_own_password(&restrictions.known_hashes);
        let reset_step = |edit| Step::marked(self.reset_mark(id, line), edit);
        let lock = restrictions.lock.iter().map(|lock| {
            if lock.is_by_age() {
                reset_step(Some(of_old_password(Edit::Disable)))
            } else {
                Step::marked(self.lock_mark(id), Some(Edit::Disable))
            }
        });
        let removal = |reset: &Restriction| {
            let removal = Edit::Remove(PASSWORD.into(), Vec::new());
            if restrictions.is_change && !reset.is_by_age() {
                removal
            } else {
                of_old_password(removal)
            }
        };
        let resets = restrictions
            .resets
            .iter()
            .map(|it| reset_step(Some(removal(it))));
        let later = restrictions.has_later_reset.then(|| reset_step(None));
        lock.chain(resets).chain(later).collect()
    }
}
