//! Looking up accounts and records in batches, and converting them to and from plain entries.

use super::{Dn, Entry, Values};
use crate::{
    base::failure::Result,
    directory::{
        Account, AccountId, Directory, Mail, Record,
        entry::{child, equals},
        records::decode,
    },
};

impl Directory {
    /// Returns the accounts that have, or took over, one of these identifiers, or that have one of
    /// these names as username or mail address.
    pub async fn accounts_among(&self, ids: &[&AccountId], names: &[&str]) -> Result<Vec<Account>> {
        let mut terms = String::new();
        for id in ids {
            terms += &equals("EAAHash", id.as_str());
            terms += &equals("umbrellaFormerHash", id.as_str());
        }
        for name in names {
            terms += &equals("uid", name);
            terms += &equals("mail", name);
            if name.contains('@') {
                terms += &equals("mail", &Mail::hash(name));
            }
        }
        self.accounts_matching(&format!("(|{terms})")).await
    }

    pub async fn accounts_imported_from(&self, dn: &Dn) -> Result<Vec<Account>> {
        self.accounts_matching(&equals("umbrellaSource", &dn.digest()))
            .await
    }

    /// Returns whether the DN is directly below `ou=people`.
    pub fn is_among_people(&self, dn: &Dn) -> bool {
        Dn::parse(&self.people_dn) == Some(dn.parent())
    }

    /// Returns an entry with the attributes that we manage, under the DN that a new account gets.
    pub fn account_entry(&self, account: &Account) -> Entry {
        let mut plain = account.clone();
        plain.source = Default::default();
        plain.to_entry(child("EAAHash", account.id.as_str(), &self.people_dn))
    }
}

impl Account {
    pub fn values(&self, attribute: &str) -> Values {
        self.to_entry(String::new()).values(attribute).to_vec()
    }

    /// Returns whether the two accounts would be stored alike.
    pub fn has_values_of(&self, other: &Self) -> bool {
        self.to_entry(String::new()) == other.to_entry(String::new())
    }

    /// Replaces an attribute that we manage, other than the EAAHash and the username.
    pub fn set_values(&mut self, attribute: &str, values: Values) {
        let mut entry = self.to_entry(String::new());
        entry
            .attributes
            .retain(|(name, _)| !name.eq_ignore_ascii_case(attribute));
        if let Some(changed) = Self::from_entry(entry.with(attribute, values)) {
            *self = Self {
                source: self.source.clone(),
                ..changed
            };
        }
    }
}

impl Entry {
    /// Returns the account that this entry describes, if it has an EAAHash and a username.
    pub fn into_account(self) -> Option<Account> {
        let mut account = Account::from_entry(self)?;
        account.source = Default::default();
        Some(account)
    }

    /// Returns the record that this entry holds, if it is of this kind and can be read.
    pub fn to_record<R: Record>(&self) -> Option<R> {
        self.text("umbrellaKind")
            .filter(|kind| kind.eq_ignore_ascii_case(R::KIND))?;
        Some(decode(self).ok()?.value)
    }
}
