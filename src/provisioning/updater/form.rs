//! The contact form, and what it may change in the account itself.
//!
//! The account takes over the names, the gender and the affiliation. Facilities trust what the
//! centre sends, so the form cannot contradict a verified name, nor name an unconfirmed address.

use serde::Deserialize;

use super::details::{Affiliation, Details};
use crate::{
    accounts::{self, rules},
    affiliations::{PickerFields, countries},
    base::failure::{Failure, FieldErrors, Result},
    directory::{Account, Mail},
    provisioning::Provisioning,
    services::core::Core,
};

const VERIFIED: &str = "A user office has checked this against your ID. To change it, first edit your details on your account page.";

#[derive(Deserialize)]
pub struct Form {
    #[serde(flatten)]
    pub details: Details,
    #[serde(flatten)]
    pub picked: PickerFields,
    #[serde(default)]
    agree: String,
}

impl Form {
    pub fn of(account: &Account, agrees: bool) -> Self {
        Self {
            details: Details {
                first_name: form_value(account.given_name.as_deref()),
                last_name: form_value(account.surname.as_deref()),
                gender: form_value(account.gender.as_deref()).to_lowercase(),
                mail: form_value(account.address()),
                ..Details::default()
            },
            picked: PickerFields::chosen(account.affiliation.as_deref().unwrap_or_default()),
            agree: if agrees { "yes" } else { "" }.into(),
        }
    }

    pub fn agrees(&self) -> bool {
        !self.agree.is_empty()
    }

    pub(super) async fn check(
        &self,
        core: &Core,
        account: &Account,
    ) -> Result<(Details, Affiliation)> {
        let mut errors = FieldErrors::default();
        let details = checked(&self.details, account, &mut errors);
        let mut affiliation = Affiliation::default();
        if !self.picked.is_blank() {
            match self.picked.organisation(core).await {
                Ok(found) => (affiliation.id, affiliation.name) = (found.id, found.name),
                Err(Failure::Fields(problem)) => errors.add("affiliation", problem.to_string()),
                Err(failure) => return Err(failure),
            }
        }
        if !self.agrees() {
            errors.add("agree", "Nothing is sent unless you agree.");
        }
        errors.finish().map(|()| (details, affiliation))
    }
}

/// Returns a stored value as the form would send it back. A browser drops line breaks from an
/// imported value, which is no change by the person.
fn form_value(stored: Option<&str>) -> String {
    let line = stored.unwrap_or_default().replace(['\r', '\n'], "");
    one_line(&line).unwrap_or(line)
}

fn one_line(typed: &str) -> Result<String, String> {
    let text = rules::optional_text(typed)?.unwrap_or_default();
    if text.contains(['\r', '\n']) {
        return Err("This must fit on one line.".into());
    }
    Ok(text)
}

fn checked(typed: &Details, account: &Account, errors: &mut FieldErrors) -> Details {
    let mut line = |name, typed: &str| errors.check(name, one_line(typed)).unwrap_or_default();
    let mut details = Details {
        title: line("title", &typed.title),
        first_name: line("first_name", &typed.first_name),
        middle_initial: line("middle_initial", &typed.middle_initial),
        last_name: line("last_name", &typed.last_name),
        gender: line("gender", &typed.gender).to_lowercase(),
        nationality: line("nationality", &typed.nationality),
        mail: line("mail", &typed.mail),
        phone: line("phone", &typed.phone),
    };
    let stored = Form::of(account, true).details;
    if !["", stored.gender.as_str()].contains(&details.gender.as_str())
        && !rules::GENDERS.contains(&details.gender.as_str())
    {
        errors.add("gender", "Choose one of these.");
    }
    if !details.nationality.is_empty() {
        match countries::code(&details.nationality) {
            Some(code) => details.nationality = code.into(),
            None => errors.add("nationality", "Choose a country from the list."),
        }
    }
    if let Some(address) = address_matching_hash(account, &details.mail) {
        details.mail = address;
    } else if !details.mail.is_empty() {
        if !details.mail.eq_ignore_ascii_case(&stored.mail) {
            errors.add(
                "mail",
                "Only an address that you have confirmed is sent. Change your mail address on your account page first, or leave this empty.",
            );
        }
        details.mail = stored.mail;
    }
    guard_verified(&details, account, errors);
    details
}

/// Returns the typed address if the account holds only a hash, and the address matches it.
fn address_matching_hash(account: &Account, typed: &str) -> Option<String> {
    let hashed = account
        .mail
        .as_ref()
        .filter(|mail| matches!(mail, Mail::Hashed(_)))?;
    rules::mail(typed)
        .ok()
        .filter(|address| hashed.matches(address))
}

/// Adds an error for each name or gender that contradicts what an officer has verified.
fn guard_verified(details: &Details, account: &Account, errors: &mut FieldErrors) {
    let stored = Form::of(account, true).details;
    for (name, typed, stored) in [
        ("first_name", &details.first_name, &stored.first_name),
        ("last_name", &details.last_name, &stored.last_name),
        ("gender", &details.gender, &stored.gender),
    ] {
        // A gender that the officer did not record contradicts nothing.
        let is_free = typed.is_empty() || name == "gender" && stored.is_empty();
        if account.verification.is_some() && !is_free && typed != stored {
            errors.add(name, VERIFIED);
        }
    }
}

impl Details {
    /// Updates the details from the account before a retry, since it may have got another address
    /// or a verified name meanwhile.
    pub(super) fn refresh_from(&mut self, account: &Account) {
        let stored = Form::of(account, true).details;
        if !self.gender.is_empty() && !stored.gender.is_empty() {
            self.gender = stored.gender;
        }
        for (sent, stored) in [
            (&mut self.first_name, stored.first_name),
            (&mut self.last_name, stored.last_name),
            (&mut self.mail, stored.mail),
        ] {
            if !sent.is_empty() {
                *sent = stored;
            }
        }
    }
}

pub(super) async fn save(
    provisioning: &Provisioning,
    account: &Account,
    details: &Details,
    affiliation: &Affiliation,
) -> Result<()> {
    let edit = |account: &mut Account| {
        // An officer may have verified the account since the form was checked.
        let mut errors = FieldErrors::default();
        guard_verified(details, account, &mut errors);
        errors.finish()?;
        if let Some(address) = address_matching_hash(account, &details.mail) {
            account.mail = Some(Mail::Address(address));
        }
        if !affiliation.id.is_empty() {
            account.affiliation = Some(affiliation.id.clone());
        }
        if account.verification.is_none() {
            let stored = Form::of(account, true).details;
            let changed = |typed: &String, stored: &String| {
                (!typed.is_empty() && typed != stored).then(|| typed.clone())
            };
            let given_name = changed(&details.first_name, &stored.first_name);
            let surname = changed(&details.last_name, &stored.last_name);
            if given_name.is_some() || surname.is_some() {
                account.display_name = None;
            }
            account.given_name = given_name.or(account.given_name.take());
            account.surname = surname.or(account.surname.take());
            account.gender = changed(&details.gender, &stored.gender).or(account.gender.take());
        }
        Ok(())
    };
    accounts::update(&provisioning.accounts, &account.id, edit)
        .await
        .map(drop)
}
