//! Editing one's own names, birthdate, gender and ORCID iD.

use serde::{Deserialize, Serialize};

use crate::{
    accounts::{self, orcid, rules},
    base::{
        clock::Time,
        failure::{FieldErrors, Result},
    },
    directory::{Account, AccountId},
    lifecycle::Lifecycle,
};

/// The form as it is shown and typed.
#[derive(Serialize, Deserialize)]
pub struct Details {
    given_name: String,
    surname: String,
    birthdate: String,
    gender: String,
    orcid: String,
    /// A checkbox: not empty if the person has accepted that their account becomes soft.
    #[serde(default)]
    unverify: String,
}

impl Details {
    pub fn of(account: &Account) -> Self {
        let text = |value: &Option<String>| value.clone().unwrap_or_default();
        Self {
            given_name: text(&account.given_name),
            surname: text(&account.surname),
            birthdate: text(&account.birthdate.map(|date| date.to_string())),
            gender: text(&account.gender).to_lowercase(),
            orcid: text(&account.orcid),
            unverify: String::new(),
        }
    }

    pub async fn save(&self, lifecycle: &Lifecycle, id: &AccountId, now: Time) -> Result<()> {
        let edit = |account: &mut Account| self.apply(account, now);
        accounts::update(&lifecycle.accounts, id, edit)
            .await
            .map(drop)
    }

    fn apply(&self, account: &mut Account, now: Time) -> Result<()> {
        let (before, mut errors) = (account.clone(), FieldErrors::default());
        for (field, typed, stored) in [
            ("given_name", &self.given_name, &mut account.given_name),
            ("surname", &self.surname, &mut account.surname),
        ] {
            // A browser drops line breaks from an imported value, which is no change by the person.
            let shown = stored.as_deref().unwrap_or_default();
            if typed.trim() != shown.replace(['\r', '\n'], "").trim()
                && let Some(value) = errors.check(field, rules::optional_text(typed))
            {
                *stored = value;
            }
        }
        match self.gender.as_str() {
            same if same == Self::of(&before).gender => {}
            "" => account.gender = None,
            gender if rules::GENDERS.contains(&gender) => account.gender = Some(gender.into()),
            _ => errors.add("gender", "Choose one of these."),
        }
        // An imported account may have no birthdate, and need not give one.
        if self.birthdate != Self::of(&before).birthdate {
            let date = errors.check("birthdate", rules::birthdate(&self.birthdate, now));
            account.birthdate = date.or(before.birthdate);
        }
        // An iD that came by import or by LDAP may be invalid, and must not block other changes.
        let shown = Self::of(&before).orcid.replace(['\r', '\n'], "");
        if self.orcid.trim() != shown.trim() {
            account.orcid = errors.check("orcid", orcid::parse(&self.orcid)).flatten();
        }

        let is_renamed =
            account.given_name != before.given_name || account.surname != before.surname;
        if is_renamed {
            account.display_name = None;
        }
        let is_other_person =
            is_renamed || account.gender != before.gender || account.birthdate != before.birthdate;
        if is_other_person && account.verification.take().is_some() && self.unverify.is_empty() {
            errors.add(
                "unverify",
                "A user office has checked what you are changing. If you go on, your account no longer counts as verified, until you show your ID again.",
            );
        }
        errors.finish()
    }
}
