//! The account searches that administrators use.

use super::{Account, AccountId, Directory, Mail, Role, entry::equals};
use crate::base::failure::{Failure, Result};

impl Directory {
    /// Returns at most `limit` accounts that have each word in a name, an address or an identifier.
    pub async fn search_accounts(&self, words: &[&str], limit: usize) -> Result<Vec<Account>> {
        let filter: String = words.iter().map(|word| word_filter(word)).collect();
        let mut found = Vec::new();
        let collect = |account| {
            found.push(account);
            if found.len() < limit {
                Ok(())
            } else {
                // Failing is what ends a search early.
                Err(Failure::TooLarge("Enough accounts were found.".into()))
            }
        };
        match self.each_account_matching(&filter, collect).await {
            Ok(()) | Err(Failure::TooLarge(_)) => Ok(found),
            Err(failure) => Err(failure),
        }
    }

    pub async fn staff_accounts(&self) -> Result<Vec<Account>> {
        self.accounts_matching("(umbrellaRole=*)").await
    }

    pub async fn accounts_with_factors(&self) -> Result<Vec<Account>> {
        self.accounts_matching("(umbrellaFactor=*)").await
    }

    pub async fn accounts_with_role(&self, role: &Role) -> Result<Vec<Account>> {
        self.accounts_matching(&equals("umbrellaRole", &role.to_string()))
            .await
    }

    /// Returns the accounts into which the one with this EAAHash has been merged.
    pub async fn successors(&self, id: &AccountId) -> Result<Vec<Account>> {
        self.accounts_matching(&equals("umbrellaFormerHash", id.as_str()))
            .await
    }
}

fn word_filter(word: &str) -> String {
    let part = ldap3::ldap_escape(word);
    let names = ["uid", "givenName", "sn", "displayName"].map(|name| format!("({name}=*{part}*)"));
    let whole = [
        equals("EAAHash", word),
        equals("umbrellaFormerHash", word),
        equals("mail", &Mail::hash(word)),
    ];
    // A hashed address has no @, and its digits are not a name.
    format!(
        "(|{}{}(&(mail=*{part}*)(mail=*@*)))",
        names.concat(),
        whole.concat()
    )
}
