//! Putting right, from its entry, what version 1's import made of an account.

use super::{
    convert::Candidate,
    edits::{Edit, Step},
    state::Import,
    values::{PASSWORD, PERSONAL},
};
use crate::{
    accounts::password::{self, MAX_VALUES, Shape, Value, audit::Suspect},
    base::{cpu_pool::Scratch, failure::Result},
    directory::{Account, ldif::Values},
};

/// A stored hash that version 1 made of a value in the entry, which it took for a clear password.
pub struct Rehashed {
    pub hash: Vec<u8>,
    /// What the text looks like.
    shape: Shape,
    /// Whether an import would still take the value for a clear password.
    is_clear: bool,
}

impl Import<'_> {
    /// Returns the steps that complete an account which was made of FreeIPA's copy of the entry, or
    /// replace a password that is the text of a hash.
    pub async fn repairs(
        &self,
        account: &Account,
        candidate: &Candidate,
        rehashed: &[Rehashed],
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
        for found in rehashed.iter().filter(|it| !it.is_clear) {
            warnings.push(if found.shape.is_no_password() {
                format!("the text of a hash or marker was the password of {username}, and no longer is")
            } else {
                format!("the password of {username} is a text that may be a hash; if it is one, delete it by a change record")
            });
        }
        // The login refuses such a text for a hash of version 1, even if it is declared as clear.
        let is_misread = rehashed.iter().any(|it| it.shape.is_no_password());
        if is_misread || real_dn.is_some() && account.password_hashes.is_empty() {
            let hashes = candidate.passwords.hashes(&self.lifecycle.core).await?;
            let edit = Edit::Set(PASSWORD.into(), hashes);
            steps.push(Step::unmarked(
                edit.unless_own_password(&account.password_hashes),
            ));
        }
        Ok(steps)
    }

    /// Finds the hashes that version 1 made of the entry's values. Each try costs a hash, so an
    /// ordinary password is tried only if the entry would have it dropped.
    pub async fn rehashed(
        &self,
        account: &Account,
        candidate: &Candidate,
    ) -> Result<Vec<Rehashed>> {
        let is_reset = !candidate.restrictions.resets.is_empty();
        let tried = |value: &Vec<u8>| {
            let text = clear_to_version_1(str::from_utf8(value).ok()?)?;
            let (shape, is_clear) = (
                Shape::of(text),
                matches!(Value::parse(value), Ok(Value::Clear(_))),
            );
            (is_reset || !is_clear || shape.is_no_password())
                .then(|| (text.to_owned(), shape, is_clear))
        };
        let values = candidate.password_values.iter().take(MAX_VALUES);
        let texts: Vec<_> = values.filter_map(tried).collect();
        let stored: Values = account.password_hashes.clone();
        if texts.is_empty() || Suspect::among(&stored).next().is_none() {
            return Ok(Vec::new());
        }
        let search = move |scratch: &mut Scratch| {
            let find = |hash: Vec<u8>| {
                let suspect = Suspect::among(std::slice::from_ref(&hash)).next()?;
                let &(_, shape, is_clear) = texts
                    .iter()
                    .find(|(text, ..)| suspect.is_hash_of(scratch, text))?;
                Some(Rehashed {
                    hash,
                    shape,
                    is_clear,
                })
            };
            stored
                .into_iter()
                .take(MAX_VALUES)
                .filter_map(find)
                .collect()
        };
        let permit = self.lifecycle.core.cpu_pool.acquire().await?;
        permit.run(search).await
    }
}

/// Returns the text that version 1 hashed for this value, if it took it for a clear password.
fn clear_to_version_1(value: &str) -> Option<&str> {
    match password::scheme(value) {
        Some((name, rest)) => password::is_clear_scheme(&name).then_some(rest),
        None => Some(value),
    }
}

pub fn is_made_of_mirror(account: &Account, candidate: &Candidate) -> bool {
    (candidate.mirror.as_ref()).is_some_and(|dn| account.imported_from.contains(dn))
}
