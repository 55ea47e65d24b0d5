//! An account as pages and commands show it: without its secrets.

use serde::Serialize;

use crate::{
    base::clock,
    directory::{Account, AccountId, Status},
};

#[derive(Serialize)]
pub struct Summary {
    pub id: AccountId,
    pub username: String,
    pub mail: Option<String>,
    pub given_name: Option<String>,
    pub surname: Option<String>,
    pub employee_number: Option<String>,
    pub status: Status,
    /// The level of registration: `soft` or `hard`.
    pub level: &'static str,
    pub verified_by: Option<String>,
    pub verified_at: Option<String>,
    pub roles: Vec<String>,
}

impl Summary {
    pub fn of(account: &Account) -> Self {
        let verification = account.verification.as_ref();
        Self {
            id: account.id.clone(),
            username: account.username.clone(),
            mail: account.address().map(str::to_owned),
            given_name: account.given_name.clone(),
            surname: account.surname.clone(),
            employee_number: account.employee_number.clone(),
            status: account.status,
            level: if verification.is_some() {
                "hard"
            } else {
                "soft"
            },
            verified_by: verification.map(|verified| verified.facility.clone()),
            verified_at: verification.map(|verified| clock::rfc3339(verified.at)),
            roles: account.roles.iter().map(ToString::to_string).collect(),
        }
    }
}
