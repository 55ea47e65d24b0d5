//! Storing new accounts, a batch at a time.
//!
//! Taking and releasing reservations would cost five durable writes an account. So the order is
//! reversed: write the account, then look for reservations and other holders, and give way to any.
//! Whoever takes a reservation looks for accounts afterwards, so at least one of the two sees the
//! other.

use std::collections::{HashMap, HashSet};

use futures_util::{StreamExt, TryStreamExt, stream};

use super::{
    convert::Candidate,
    edits::{Step, leave_marks},
    state::Import,
    values::{self, ORCID},
};
use crate::{
    accounts::reservation::Reservations,
    base::{clock::Time, failure::Result, text},
    directory::{Account, AccountId, Mail},
    services::core::Core,
};

pub const BATCH: usize = 32;
/// The limit on concurrent writes, which leaves the directory room for people who are signing in.
const WRITES_AT_ONCE: usize = 4;

/// The accounts and reservations that hold the identifiers and names that a batch wants.
struct Holders {
    reservations: Reservations,
    by_key: HashMap<String, Vec<AccountId>>,
    accounts: HashMap<AccountId, Account>,
}

/// What becomes of a candidate.
enum Admission {
    New,
    Exists,
    Refused(String),
}

impl Holders {
    async fn find(core: &Core, batch: &[Candidate], with_ids: bool, now: Time) -> Result<Self> {
        let accounts = || batch.iter().map(|candidate| &candidate.account);
        let ids: Vec<_> = accounts()
            .filter(|_| with_ids)
            .map(|account| &account.id)
            .collect();
        let names: Vec<&str> = accounts().flat_map(names).collect();
        let reservable = ids
            .iter()
            .map(|id| id.as_str())
            .chain(names.iter().copied());
        // Read the reservations first: one is released only after its account is written.
        let reservations = Reservations::on(core, reservable, now).await?;
        let mut holders = Self {
            reservations,
            by_key: HashMap::new(),
            accounts: HashMap::new(),
        };
        for account in core.directory.accounts_among(&ids, &names).await? {
            holders.insert(&account);
        }
        Ok(holders)
    }

    fn insert(&mut self, account: &Account) {
        let ids = account
            .former_ids
            .iter()
            .chain([&account.id])
            .map(AccountId::as_str);
        self.accounts.insert(account.id.clone(), account.clone());
        for name in ids.chain(names(account)) {
            self.by_key
                .entry(key(name))
                .or_default()
                .push(account.id.clone());
        }
    }

    fn of(&self, name: &str) -> &[AccountId] {
        self.by_key.get(&key(name)).map_or(&[], Vec::as_slice)
    }

    fn is_taken(&self, name: &str, by_other_than: &AccountId) -> bool {
        self.reservations.holds(name) || self.of(name).iter().any(|id| id != by_other_than)
    }
}

fn names(account: &Account) -> impl Iterator<Item = &str> {
    [account.username.as_str()]
        .into_iter()
        .chain(account.mail.as_ref().map(Mail::stored))
}

/// Returns the key by which names are compared. An address and its hash have the same key.
pub fn key(name: &str) -> String {
    if name.contains('@') {
        Mail::hash(name)
    } else {
        text::fold(name)
    }
}

/// Returns the hashes of all stored addresses, since the directory cannot search by them.
pub async fn address_hashes(core: &Core) -> Result<HashSet<String>> {
    let mut hashes = HashSet::new();
    let collect = |account: Account| {
        hashes.extend(account.address().map(Mail::hash));
        Ok(())
    };
    core.directory.each_account(collect).await?;
    Ok(hashes)
}

impl Import<'_> {
    /// Stores the waiting candidates that can be added, and reports on each.
    pub async fn store_batch(&mut self) -> Result<()> {
        let batch = std::mem::take(&mut self.batch);
        if batch.is_empty() {
            return Ok(());
        }
        let mut holders = Holders::find(&self.lifecycle.core, &batch, true, (self.clock)()).await?;
        let (mut admitted, mut existing) = (Vec::new(), Vec::new());
        for mut candidate in batch {
            match self.admit(&mut candidate, &holders) {
                Admission::New => {
                    self.mark(&mut candidate);
                    holders.insert(&candidate.account);
                    self.remember(&candidate.account);
                    admitted.push(candidate);
                }
                Admission::Exists => existing.push(candidate),
                Admission::Refused(reason) => self.report.skip(candidate.line, reason),
            }
        }
        if !self.is_dry_run() && !admitted.is_empty() {
            admitted = self.write(admitted).await?;
        }
        for candidate in admitted.iter().chain(&existing) {
            self.note_shared_source(candidate);
            self.reserve_further_uids(candidate).await?;
        }
        for candidate in admitted {
            self.report_added(candidate);
        }
        for candidate in existing {
            match holders.accounts.get(&candidate.account.id) {
                Some(account) => self.revisit(candidate, account).await?,
                // A dry run does not examine an account that it has only pretended to add.
                None if candidate.has_id || self.has_pretended(&candidate.account) => {
                    self.report.totals.unchanged += 1;
                }
                None => self.pass_over_namesake(candidate, true),
            }
        }
        Ok(())
    }

    /// Returns whether a dry run has pretended to add an account from the same DN.
    fn has_pretended(&self, account: &Account) -> bool {
        (account.imported_from.iter()).all(|dn| self.unsearchable_names.contains(dn))
    }

    /// Gives a new account the marks of what its entry did, so that no later run does it again. An
    /// entry of our own brings its marks with it.
    fn mark(&self, candidate: &mut Candidate) {
        if candidate.is_own {
            return;
        }
        let (account, id) = (&candidate.account, &candidate.account.id);
        let mut steps = self.restricting_steps(candidate.line, id, &candidate.restrictions);
        steps.extend(self.first_refill_marks(candidate));
        if account.orcid.is_some() {
            steps.push(Step::marked(self.lasting_mark(id, ORCID, &[]), None));
        }
        if self
            .kept
            .names
            .iter()
            .any(|name| !self.kept.is_source(name))
        {
            steps.push(Step::marked(self.kept_mark(id, None), None));
        }
        leave_marks(&mut candidate.account, &steps);
    }

    fn report_added(&mut self, mut candidate: Candidate) {
        let (line, account) = (candidate.line, &candidate.account);
        let (restrictions, username) = (&candidate.restrictions, &account.username);
        self.report.totals.added += 1;
        self.saw(&account.id, true);
        self.report_restrictions(line, None, account, restrictions);
        let unusable = candidate.passwords.unusable();
        if let Some(why) = unusable.filter(|_| restrictions.resets.is_empty()) {
            candidate.warnings.push(values::must_reset(account, why));
            self.report.bar(&account.id, values::cause_of(why));
        }
        candidate
            .warnings
            .extend(restrictions.expiry_note(username));
        self.report.warn(line, candidate.warnings);
    }

    /// Decides whether a candidate can be added. A mail address that is taken is removed from it.
    fn admit(&self, candidate: &mut Candidate, holders: &Holders) -> Admission {
        let Candidate {
            account, warnings, ..
        } = candidate;
        let (id, username) = (&account.id, &account.username);
        let is_taken =
            |name: &str| holders.is_taken(name, id) || self.unsearchable_names.contains(&key(name));
        let reason = if holders.of(id.as_str()).contains(id)
            || self.unsearchable_names.contains(id.as_str())
        {
            if holders.of(username).contains(id) || self.unsearchable_names.contains(&key(username))
            {
                return Admission::Exists;
            }
            format!("the EAAHash of {username} belongs to an account with another username")
        } else if is_taken(id.as_str()) || holders.reservations.holds_permanently(username) {
            format!("{username} was deleted or merged, and does not come back")
        } else if is_taken(username) {
            format!("the username {username} is someone else's")
        } else {
            if account
                .mail
                .as_ref()
                .is_some_and(|mail| is_taken(mail.stored()))
            {
                warnings.push(format!(
                    "{username} gets no mail address: it is someone else's"
                ));
                account.mail = None;
            }
            if holders.reservations.holds_for_import(username) {
                warnings.push(format!(
                    "{username} was deleted in an earlier file, or is a further uid of another entry, and is given to this one"
                ));
            }
            return Admission::New;
        };
        Admission::Refused(reason)
    }

    /// Remembers the account's names that a later search of the directory would not find.
    fn remember(&mut self, account: &Account) {
        if self.is_dry_run() {
            self.unsearchable_names
                .extend(names(account).chain([account.id.as_str()]).map(key));
            self.unsearchable_names
                .extend(account.imported_from.iter().cloned());
        } else if self.has_hashed_mail {
            self.unsearchable_names
                .extend(account.address().map(Mail::hash));
        }
    }

    /// Writes the accounts, and deletes again any whose name was taken meanwhile. Returns the rest.
    async fn write(&mut self, admitted: Vec<Candidate>) -> Result<Vec<Candidate>> {
        let core = &self.lifecycle.core;
        let add = async |mut candidate: Candidate| -> Result<_> {
            candidate.account.password_hashes = candidate.passwords.hashes(core).await?;
            let is_added = core.directory.add_account(&candidate.account).await?;
            Ok((candidate, is_added))
        };
        let outcomes: Vec<_> = stream::iter(admitted)
            .map(add)
            .buffered(WRITES_AT_ONCE)
            .try_collect()
            .await?;
        let mut written = Vec::new();
        for (candidate, is_added) in outcomes {
            if is_added {
                written.push(candidate);
            } else {
                // Another import has just added it.
                self.saw(&candidate.account.id, true);
                self.report.totals.unchanged += 1;
            }
        }
        if written.is_empty() {
            return Ok(written);
        }

        let holders = Holders::find(core, &written, false, (self.clock)()).await?;
        let mut staying = Vec::new();
        for candidate in written {
            let account = &candidate.account;
            if !names(account).any(|name| holders.is_taken(name, &account.id)) {
                staying.push(candidate);
                continue;
            }
            if let Some(stored) = core.directory.account(&account.id).await? {
                core.directory.delete_account(&stored).await?;
            }
            let reason = format!(
                "someone took a name of {} meanwhile; import again",
                account.username
            );
            self.report.skip(candidate.line, reason);
        }
        Ok(staying)
    }
}
