//! Finding and writing accounts.

use serde_json::Value;

use super::{
    Account, AccountId, Directory, Fact, Mail,
    account::CLASS,
    damage,
    entry::{Entry, REVISION, child, equals},
    ldif::Dn,
};
use crate::base::{failure::Result, secret::Secret, text};

const ATTRIBUTES: &[&str] = &["*", REVISION];

impl Directory {
    /// Returns the account with this EAAHash, or `None` unless exactly one entry has it.
    pub async fn account(&self, id: &AccountId) -> Result<Option<Account>> {
        let mut found = self
            .accounts_matching(&equals("EAAHash", id.as_str()))
            .await?;
        Ok(found.pop().filter(|_| found.is_empty()))
    }

    /// Returns what [`Self::account`] does, and whether the fact is recorded. Every sign-in needs
    /// both, so they share one search.
    pub async fn account_and_fact<F: Fact>(
        &self,
        id: &AccountId,
        fact: &str,
    ) -> Result<(Option<Account>, bool)> {
        let (mut found, mut is_known) = (Vec::new(), false);
        let mut collect = |entry: Entry| {
            is_known |= entry.text("umbrellaKind") == Some(F::KIND);
            if Dn::parse(&entry.dn).is_some_and(|dn| dn.is_below(&self.people_dn)) {
                found.extend(as_account(entry));
            }
            Ok(())
        };
        let either = [
            equals("EAAHash", id.as_str()),
            equals("umbrellaLookup", &F::lookup(fact)),
        ];
        let filter = format!("(|{})", either.concat());
        self.servers
            .each(&self.base_dn, &filter, ATTRIBUTES, &mut collect)
            .await?;
        Ok((found.pop().filter(|_| found.is_empty()), is_known))
    }

    /// Returns the accounts with this username or mail address, in any letter case and either
    /// spelling of an international domain. More than one is a conflict, which the caller must not
    /// resolve by choosing.
    pub async fn accounts_named(&self, typed: &str) -> Result<Vec<Account>> {
        let name = text::fold(typed);
        if name.is_empty() {
            return Ok(Vec::new());
        }
        // A person who has just registered or changed a password elsewhere must be found.
        self.catch_up().await;
        let is_address = name.contains('@');
        let mut filter = equals("uid", typed.trim());
        if is_address {
            let values = Mail::hashes(typed)
                .into_iter()
                .chain([Mail::canonical(&name)]);
            let by_mail: String = values.map(|value| equals("mail", &value)).collect();
            filter = format!("(|{filter}{by_mail})");
        }
        let mut found = self.accounts_matching(&filter).await?;
        // The server may treat more spellings as equal than the throttle does.
        found.retain(|account| {
            text::fold(&account.username) == name
                || is_address
                    && account
                        .mail
                        .as_ref()
                        .is_some_and(|mail| mail.matches(typed))
        });
        Ok(found)
    }

    /// Calls `each` with every account, in no order.
    pub async fn each_account(&self, each: impl FnMut(Account) -> Result<()> + Send) -> Result<()> {
        self.each_account_matching("", each).await
    }

    pub(super) async fn accounts_matching(&self, filter: &str) -> Result<Vec<Account>> {
        let mut found = Vec::new();
        let collect = |account| {
            found.push(account);
            Ok(())
        };
        self.each_account_matching(filter, collect).await?;
        Ok(found)
    }

    pub(super) async fn each_account_matching(
        &self,
        filter: &str,
        mut each: impl FnMut(Account) -> Result<()> + Send,
    ) -> Result<()> {
        // slapd would read its whole list of accounts to match the class, so we match it here.
        let everyone = equals("objectClass", CLASS);
        let filter = if filter.is_empty() {
            everyone
        } else {
            format!("(&{filter})")
        };
        let mut convert = |entry: Entry| as_account(entry).map_or(Ok(()), &mut each);
        self.servers
            .each(&self.people_dn, &filter, ATTRIBUTES, &mut convert)
            .await
    }

    /// Adds the account, or returns false if its EAAHash is taken. The caller makes sure that the
    /// username is free.
    pub async fn add_account(&self, account: &Account) -> Result<bool> {
        let dn = child("EAAHash", account.id.as_str(), &self.people_dn);
        self.servers.add(&account.to_entry(dn)).await
    }

    /// Writes the attributes that differ. Returns false if the entry has changed since `before` was
    /// read.
    pub async fn update_account(&self, before: &Account, after: &Account) -> Result<bool> {
        let old = before.to_entry(String::new());
        let mut changes = after.to_entry(before.source.dn.clone());
        changes
            .attributes
            .retain(|(name, values)| old.values(name) != values.as_slice());
        if changes.attributes.is_empty() {
            return Ok(true);
        }
        self.servers
            .replace(&changes, &before.source.revision)
            .await
    }

    /// Returns the kind and content of each of the account's records, sorted by kind.
    /// The content of a damaged record is null.
    pub async fn records_of_any_kind(&self, owner: &AccountId) -> Result<Vec<(String, Value)>> {
        let mut found: Vec<(String, Value)> = Vec::new();
        let mut collect = |entry: Entry| {
            let kind = entry.text("umbrellaKind").unwrap_or_default();
            let data = serde_json::from_str(entry.text("umbrellaData").unwrap_or_default())
                .inspect_err(|_| damage::log(entry.text("cn").unwrap_or_default()))
                .unwrap_or_default();
            found.push((kind.to_owned(), data));
            Ok(())
        };
        let filter = equals("umbrellaOwner", owner.as_str());
        let attributes = ["cn", "umbrellaKind", "umbrellaData"];
        self.servers
            .each(&self.records_dn, &filter, &attributes, &mut collect)
            .await?;
        found.sort_by(|(left, _), (right, _)| left.cmp(right));
        Ok(found)
    }

    /// Deletes the account's records, and then the account.
    pub async fn delete_account(&self, account: &Account) -> Result<()> {
        self.delete_records_matching(&equals("umbrellaOwner", account.id.as_str()))
            .await?;
        self.servers
            .delete(&account.source.dn, None)
            .await
            .map(drop)
    }

    /// Checks a password by binding as the account, for hash schemes that only the server knows.
    pub async fn accepts_password(&self, account: &Account, password: &Secret) -> Result<bool> {
        self.servers.can_bind(&account.source.dn, password).await
    }
}

fn as_account(entry: Entry) -> Option<Account> {
    let is_account = entry
        .texts("objectClass")
        .any(|class| class.eq_ignore_ascii_case(CLASS));
    Account::from_entry(entry).filter(|_| is_account)
}
