//! What a service may learn about a person, with the appendix's names.

use serde::{Deserialize, Serialize};

use super::user_id;
use crate::{
    affiliations,
    base::{bytes, failure::Result},
    directory::Account,
    parties::service::Service,
    services::core::Core,
};

/// A person's details as a service receives them. A value that we do not know is empty.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Profile {
    pub user_affiliation: String,
    pub user_email: String,
    /// The family name, then the given name.
    pub user_name: String,
    pub user_id: String,
}

impl Profile {
    pub async fn of(core: &Core, service: &Service, account: &Account) -> Result<Self> {
        let affiliation = match &account.affiliation {
            Some(id) => affiliations::name(core, id).await?,
            None => None,
        };
        Self::with_affiliation(core, service, account, affiliation)
    }

    pub fn with_affiliation(
        core: &Core,
        service: &Service,
        account: &Account,
        affiliation: Option<String>,
    ) -> Result<Self> {
        let name = match (&account.surname, &account.given_name) {
            (Some(surname), Some(given_name)) => Some(format!("{surname} {given_name}")),
            _ => account.full_name(),
        };
        Ok(Self {
            user_affiliation: affiliation.unwrap_or_default(),
            user_email: account.address().unwrap_or_default().to_owned(),
            // A repository refuses a user without a name.
            user_name: name.unwrap_or_else(|| account.username.clone()),
            user_id: user_id::of(&core.keys.current(), &service.name, &account.id)?.to_string(),
        })
    }

    /// Returns each value that is not empty, with its label on the consent page.
    pub fn labelled(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let identifier = "An identifier for you that only this service gets";
        let all = [
            ("Your name", self.user_name.as_str()),
            ("Your mail address", &self.user_email),
            ("Your affiliation", &self.user_affiliation),
            (identifier, &self.user_id),
        ];
        all.into_iter().filter(|(_, value)| !value.is_empty())
    }

    pub fn digest(&self) -> String {
        bytes::fingerprint([&self.user_name, &self.user_email, &self.user_affiliation])
    }
}
