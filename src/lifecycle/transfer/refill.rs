//! Giving an account the password or the address that it lacks, but never one that was withdrawn.
//!
//! A password leaves a mark when an entry first offers it, and is not offered again. Version 1 left
//! no such marks, so a further mark says that an account's are complete.

use super::{
    convert::Candidate,
    edits::{Edit, Step},
    state::Import,
    values::PASSWORD,
};
use crate::{
    accounts::password::audit,
    base::failure::Result,
    directory::{Account, AccountId},
};

impl Import<'_> {
    /// Returns the marks that a new account needs.
    pub fn first_refill_marks(&self, candidate: &Candidate) -> impl Iterator<Item = Step> {
        let account = &candidate.account;
        let is_usable = candidate.passwords.unusable().is_none();
        let marks = [
            Some(self.complete_mark(&account.id)),
            is_usable.then(|| self.password_mark(candidate)),
            (account.mail.is_none()).then(|| self.no_mail_mark(&account.id)),
        ];
        marks
            .into_iter()
            .flatten()
            .map(|mark| Step::marked(mark, None))
    }

    /// Returns the steps that give the entry's password to an account that has none.
    pub async fn refill_password(
        &self,
        account: &Account,
        candidate: &Candidate,
    ) -> Result<Vec<Step>> {
        let (complete, offered) = (
            self.complete_mark(&account.id),
            self.password_mark(candidate),
        );
        let (marks, mut steps) = (&account.applied_changes, Vec::new());
        let lacks = audit::unusable(&account.password_hashes).is_some();
        let is_offer =
            candidate.passwords.unusable().is_none() && candidate.restrictions.first().is_none();
        // Every withdrawal leaves a mark, so an account with neither has never had a password.
        let is_complete = marks.contains(&complete) || lacks && marks.is_empty();
        if is_complete && is_offer && lacks && !marks.contains(&offered) {
            let hashes = candidate.passwords.hashes(&self.lifecycle.core).await?;
            let edit = Edit::Set(PASSWORD.into(), hashes).unless_own_password(&Vec::new());
            steps.push(Step::marked(offered, Some(edit)));
        } else if is_offer || !lacks {
            steps.push(Step::marked(offered, None));
        }
        if is_complete || is_offer {
            steps.push(Step::marked(complete, None));
        }
        if account.mail.is_none() && marks.is_empty() {
            steps.push(Step::marked(self.no_mail_mark(&account.id), None));
        }
        Ok(steps)
    }

    /// Returns the entry's address, and the mark of giving it, if the account has only its hash or
    /// came without one.
    pub fn lost_address<'a>(
        &self,
        account: &Account,
        candidate: &'a Candidate,
    ) -> Option<(&'a str, String)> {
        let (marks, address) = (&account.applied_changes, candidate.account.address()?);
        let is_lost = match account.mail {
            None => marks.is_empty() || marks.contains(&self.no_mail_mark(&account.id)),
            Some(_) => {
                account.mail == candidate.plain_mail && account.mail != candidate.account.mail
            }
        };
        is_lost.then(|| {
            (
                address,
                self.lasting_mark(&account.id, "mail", &[address.into()]),
            )
        })
    }

    fn password_mark(&self, candidate: &Candidate) -> String {
        self.lasting_mark(
            &candidate.account.id,
            "password",
            &candidate.password_values,
        )
    }

    fn complete_mark(&self, id: &AccountId) -> String {
        self.lasting_mark(id, "passwords marked", &[])
    }

    fn no_mail_mark(&self, id: &AccountId) -> String {
        self.lasting_mark(id, "no mail", &[])
    }
}
