//! Putting right, from its entry, what version 1's import made of an account.

use super::{
    convert::Candidate,
    edits::{Edit, Step},
    state::Import,
    values::{PASSWORD, PERSONAL},
};
use crate::{
    accounts::password::{MAX_VALUES, Value, audit::Suspect},
    base::{cpu_pool::Scratch, failure::Result},
    directory::Account,
};

impl Import<'_> {
    /// Returns the steps that complete an account which was made of FreeIPA's copy of the entry, or
    /// replace a password that is the text of a hash.
    pub async fn repairs(
        &self,
        account: &Account,
        candidate: &Candidate,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Step>> {
        let (new, username, mut steps) = (&candidate.account, &account.username, Vec::new());
        let is_unknown = |dn: &&String| !account.imported_from.contains(dn);
        let real_dn = new.imported_from.iter().find(is_unknown);
        let real_dn = real_dn.filter(|_| is_made_of_mirror(account, candidate));
        if let Some(dn) = real_dn {
            steps.push(Step::unmarked(Edit::AddSource(dn.clone())));
            let is_lacking = |name: &&&str| **name != "mail" && account.values(name).is_empty();
            let fill = |name: &&str| Step::unmarked(Edit::Set((*name).into(), new.values(name)));
            steps.extend(PERSONAL.iter().filter(is_lacking).map(fill));
            warnings.push(format!(
                "{username} was made of a copy in cn=compat, and is completed"
            ));
        }
        let is_misread = self.has_misread_password(account, candidate).await?;
        if is_misread {
            warnings.push(format!(
                "the text of a hash or marker was the password of {username}, and no longer is"
            ));
        }
        if is_misread || real_dn.is_some() && account.password_hashes.is_empty() {
            let hashes = candidate.passwords.hashes(&self.lifecycle.core).await?;
            steps.push(Step::unmarked(Edit::Set(PASSWORD.into(), hashes)));
        }
        Ok(steps)
    }

    /// Returns whether a value with no scheme was taken for a clear password, though it is none.
    async fn has_misread_password(&self, account: &Account, candidate: &Candidate) -> Result<bool> {
        let values = candidate.password_values.iter().take(MAX_VALUES);
        let texts: Vec<String> = values
            .filter(|it| !it.starts_with(b"{") && !matches!(Value::parse(it), Ok(Value::Clear(_))))
            .filter_map(|value| String::from_utf8(value.clone()).ok())
            .collect();
        let suspects: Vec<Suspect> = Suspect::among(&account.password_hashes).collect();
        if texts.is_empty() || suspects.is_empty() {
            return Ok(false);
        }
        let search = move |scratch: &mut Scratch| {
            (suspects.iter()).any(|hash| texts.iter().any(|text| hash.is_hash_of(scratch, text)))
        };
        let permit = self.lifecycle.core.cpu_pool.acquire().await?;
        permit.run(search).await
    }
}

pub fn is_made_of_mirror(account: &Account, candidate: &Candidate) -> bool {
    (candidate.mirror.as_ref()).is_some_and(|dn| account.imported_from.contains(dn))
}

/// Returns the entry's address if the account has only its hash, or has none and no change record
/// can have removed it.
pub fn lost_address<'a>(account: &Account, candidate: &'a Candidate) -> Option<&'a str> {
    let is_lost = match account.mail {
        None => account.applied_changes.is_empty(),
        Some(_) => account.mail == candidate.plain_mail && account.mail != candidate.account.mail,
    };
    candidate.account.address().filter(|_| is_lost)
}
