//! What an entry does to an account that exists.
//!
//! It can take access away, refresh the attributes that are kept for release, and supply what an
//! earlier import left out. It never changes what the person can have changed here.

use super::{
    cause::Cause,
    convert::Candidate,
    edits::{Edit, Step},
    kept, repairs, restrictions,
    state::{Doubt, Import},
    values::{self, ORCID},
};
use crate::{
    accounts::password::audit,
    base::failure::Result,
    directory::{Account, Status, ldif::Operation},
};

impl Import<'_> {
    pub async fn revisit(&mut self, candidate: Candidate, account: &Account) -> Result<()> {
        let (line, id, username) = (candidate.line, &account.id, &account.username);
        let sources = &candidate.account.imported_from;
        let is_from_here = sources.iter().all(|dn| account.imported_from.contains(dn));
        let is_same_person =
            is_from_here || candidate.has_id || repairs::is_made_of_mirror(account, &candidate);
        self.saw(id, is_same_person);
        if !is_same_person {
            let is_taken = self.saw_own_entry(id) || account.status == Status::Disabled;
            self.pass_over_namesake(candidate, is_taken);
            return Ok(());
        }

        let (mut steps, mut warnings, mut reservations) = (Vec::new(), Vec::new(), Vec::new());
        let mut restrictions = candidate.restrictions.clone();
        let lock = restrictions.lock.as_ref();
        if let Some(lock) = lock.filter(|_| account.status == Status::Disabled) {
            self.report.bar(id, lock.cause);
        }
        // `enforce` takes this back if it leaves the account with a password.
        if account.roles.is_empty() || audit::unusable(&account.password_hashes).is_some() {
            let unusable = candidate.passwords.unusable();
            self.report
                .bar(id, unusable.map_or(Cause::NoPassword, values::cause_of));
        }
        if candidate.is_own {
            // Importing an export into the directory that it came from writes nothing.
            restrictions
                .lock
                .take_if(|_| account.status == candidate.account.status);
        } else if account.roles.is_empty() {
            let rehashed = self.rehashed(account, &candidate).await?;
            steps = self.additions_to(account, &candidate, &mut warnings);
            steps.extend(
                self.repairs(account, &candidate, &rehashed, &mut warnings)
                    .await?,
            );
            steps.extend(self.refill_password(account, &candidate).await?);
            restrictions.known_hashes = candidate.password_values.clone();
            (restrictions.known_hashes).extend(rehashed.into_iter().map(|it| it.hash));
            if let Some((address, mark)) = self.lost_address(account, &candidate) {
                let edit = Edit::Set("mail".into(), vec![address.into()]);
                if self.reserve_mail(id, &edit, &mut reservations).await? {
                    steps.push(Step::marked(mark, Some(edit)));
                }
            }
        }
        if account.status == Status::Disabled && candidate.account.status == Status::Active {
            warnings.push(restrictions::stays_disabled(username));
        }
        warnings.extend(restrictions.expiry_note(username));
        let is_changed = self.enforce(line, account, &restrictions, steps).await?;
        for reservation in reservations {
            reservation.release(&self.lifecycle.core).await;
        }
        self.report.count_change(is_changed);
        self.report.warn(line, warnings);
        Ok(())
    }

    /// Reports an entry that has the name of an account from another DN. `is_taken` says that the
    /// account is of no use to this entry's person: it is another entry's, or disabled.
    pub fn pass_over_namesake(&mut self, candidate: Candidate, is_taken: bool) {
        let (line, username) = (candidate.line, &candidate.account.username);
        let what = format!("{username} came from another DN before");
        if candidate.restrictions.first().is_some() {
            self.report.warn(line, vec![what]);
            self.doubts.push(Doubt::about(candidate, false));
        } else if is_taken {
            self.report
                .skip(line, format!("{what}, so this entry gets no account"));
        } else {
            self.report
                .warn(line, vec![format!("{what}, and is left as it is")]);
            self.report.totals.unchanged += 1;
        }
    }

    /// Returns the steps that give an account what its entry holds and it lacks.
    fn additions_to(
        &mut self,
        account: &Account,
        candidate: &Candidate,
        warnings: &mut Vec<String>,
    ) -> Vec<Step> {
        let (id, new, mut steps) = (&account.id, &candidate.account, Vec::new());
        let set = |name: &str| Edit::Set(name.into(), new.values(name));
        let keep = |name: &str| {
            let values = new.imported_attribute(name).to_vec();
            Edit::Keep(name.into(), Operation::Replace, values)
        };
        if account.created.is_none() && new.created.is_some() {
            steps.push(Step::unmarked(set("umbrellacreated")));
        }
        if new.orcid.is_some() {
            let edit = account.orcid.is_none().then(|| set(ORCID));
            steps.push(Step::marked(self.lasting_mark(id, ORCID, &[]), edit));
        }
        if account.legacy_id() == id.as_str() && new.legacy_id() != id.as_str() {
            if self.options.restore_eaahash_case {
                steps.push(Step::unmarked(keep("eaahash")));
            } else {
                self.report.other_case += 1;
            }
        }
        for name in &self.kept.names {
            let old = account.imported_attribute(name);
            if old == new.imported_attribute(name) {
                continue;
            }
            if !self.kept.is_source(name) {
                let mark = self.kept_mark(id, None);
                steps.push(Step::marked(mark, Some(keep(name))));
            } else if old.is_empty() {
                steps.push(Step::unmarked(keep(name)));
            } else {
                warnings.push(kept::source_stays(&account.username, name));
            }
        }
        steps
    }
}
