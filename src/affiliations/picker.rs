//! Choosing an organisation in a form: the other half of `affiliations/picker.html`.
//!
//! A form flattens [`PickerFields`] into its fields. If the person only searched, the handler shows the
//! form again; otherwise it takes [`PickerFields::organisation`].

use serde::{Deserialize, Serialize};

use super::{Match, Organisation, resolve, search};
use crate::{
    accounts::{self, Accounts},
    base::failure::{Failure, Result},
    directory::AccountId,
    services::core::Core,
};

/// The form fields that the picker submits.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct PickerFields {
    affiliation: String,
    affiliation_query: String,
    affiliation_search: Option<String>,
}

/// The data that the picker's template macro shows.
#[derive(Serialize)]
pub struct Picker {
    query: String,
    matches: Vec<Match>,
    chosen: String,
}

impl PickerFields {
    pub fn searching(text: &str) -> Self {
        Self {
            affiliation_query: text.to_owned(),
            ..Self::default()
        }
    }

    pub fn chosen(id: &str) -> Self {
        Self {
            affiliation: id.to_owned(),
            ..Self::default()
        }
    }

    pub fn is_blank(&self) -> bool {
        self.affiliation.is_empty() && self.affiliation_query.trim().is_empty()
    }

    /// Returns whether the person pressed the search button, and did not submit the form itself.
    pub fn is_search(&self) -> bool {
        self.affiliation_search.is_some()
    }

    /// Returns the chosen organisation, or a field error if no listed one was chosen.
    pub async fn organisation(&self, core: &Core) -> Result<Organisation> {
        let found = resolve(core, &self.affiliation).await?;
        found.filter(Organisation::is_listed).ok_or_else(|| {
            Failure::field(
                "affiliation",
                "Search for an organisation, then choose it from the list.",
            )
        })
    }

    /// Runs the search, and returns what the picker shows next.
    pub async fn picker(&self, core: &Core) -> Result<Picker> {
        let mut found = search(core, &self.affiliation_query).await?;
        let chosen = resolve(core, &self.affiliation).await?;
        let chosen = chosen.filter(|chosen| chosen.is_listed() && !self.is_search());
        if let Some(chosen) = chosen.as_ref().filter(|chosen| !found.contains(chosen)) {
            found.insert(0, chosen.clone());
        }
        Ok(Picker {
            query: self.affiliation_query.clone(),
            matches: found.iter().map(Match::of).collect(),
            chosen: chosen.map(|chosen| chosen.id).unwrap_or_default(),
        })
    }
}

/// Sets or clears an account's affiliation.
pub async fn choose(
    accounts: &Accounts,
    account: &AccountId,
    organisation: Option<&Organisation>,
) -> Result<()> {
    let changed = accounts::update(accounts, account, |account| {
        account.affiliation = organisation.map(|organisation| organisation.id.clone());
        Ok(())
    });
    changed.await.map(drop)
}
