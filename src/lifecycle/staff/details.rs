//! An account as staff see it.

use chrono::NaiveDate;
use serde::Serialize;

use crate::{
    accounts::Summary,
    authn::factors,
    directory::{Account, AccountId},
};

#[derive(Serialize)]
pub struct Details {
    #[serde(flatten)]
    pub summary: Summary,
    pub full_name: Option<String>,
    pub birthdate: Option<NaiveDate>,
    pub gender: Option<String>,
    pub former_ids: Vec<AccountId>,
    /// The kind of each second factor.
    pub second_factors: Vec<&'static str>,
}

impl Details {
    pub fn of(account: &Account) -> Self {
        Self {
            summary: Summary::of(account),
            full_name: account.full_name(),
            birthdate: account.birthdate,
            gender: account.gender.clone(),
            former_ids: account.former_ids.clone(),
            second_factors: factors::list(account).iter().map(|it| it.kind).collect(),
        }
    }
}
