//! Writing to an account that exists: the restrictions of a record, with its other steps.

use super::{
    edits::{Edit, Step, apply},
    restrictions::Restrictions,
    state::Import,
    values::PASSWORD,
};
use crate::{
    accounts,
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
        steps.extend(self.restricting_steps(id, restrictions));
        let mut after = account.clone();
        let is_changed = apply(&mut after, &steps);
        if !self.is_dry_run() && (is_changed || after.applied_changes != account.applied_changes) {
            let edit = |account: &mut Account| {
                apply(account, &steps);
                Ok(())
            };
            accounts::update(&self.lifecycle.accounts, id, edit).await?;
        }

        let has_password = !after.password_hashes.is_empty();
        if let Some(lock) = &restrictions.lock {
            let what = lock.describe(username);
            match (account.status, after.status) {
                (_, Status::Active) => {
                    let warning = format!("{what}, but was enabled here since this file's import");
                    self.report.warn(line, vec![warning]);
                }
                (Status::Active, _) => self
                    .report
                    .honour(line, format!("{what}, and is now disabled")),
                _ => {}
            }
            if after.status == Status::Disabled {
                self.report.bar(id, lock.cause);
            }
        }
        if let Some(reset) = restrictions.resets.first().filter(|_| !has_password) {
            if is_changed {
                let what = reset.describe(username);
                self.report
                    .honour(line, format!("{what}, and must set a new password"));
            }
            self.report.bar(id, reset.cause);
        } else if has_password {
            self.report.has_password(id);
        }
        Ok(is_changed)
    }

    /// Returns the steps that honour the restrictions. A password's expiry that is still to come
    /// leaves its mark now, so that it cannot later take away a password that was set here.
    pub fn restricting_steps(&self, id: &AccountId, restrictions: &Restrictions) -> Vec<Step> {
        let lock = restrictions.lock.iter();
        let lock = lock.map(|_| Step::marked(self.lock_mark(id), Some(Edit::Disable)));
        let resets = restrictions.resets.iter().map(|reset| {
            let removal = Edit::Remove(PASSWORD.into(), Vec::new());
            Step::marked(self.reset_mark(id, reset), Some(removal))
        });
        let later = restrictions.later_resets.iter();
        let later = later.map(|reset| Step::marked(self.reset_mark(id, reset), None));
        lock.chain(resets).chain(later).collect()
    }
}
