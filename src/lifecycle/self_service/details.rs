//! Editing one's own names, birthdate, gender and ORCID iD.

use serde::{Deserialize, Serialize};

use crate::{
    accounts::{self, rules},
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
        account.orcid = errors.check("orcid", orcid(&self.orcid)).flatten();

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

/// Checks an ORCID iD, given alone or as a link. Its last character is a check digit (ISO 7064, MOD
/// 11-2).
fn orcid(typed: &str) -> Result<Option<String>, String> {
    let typed = typed.trim().trim_end_matches('/').to_uppercase();
    if typed.is_empty() {
        return Ok(None);
    }
    let bare = typed.rsplit("ORCID.ORG/").next().unwrap_or_default();
    let characters: Vec<char> = bare.chars().filter(|c| !"- ".contains(*c)).collect();
    let is_valid = characters.split_last().is_some_and(|(last, digits)| {
        let sum = digits
            .iter()
            .try_fold(0, |sum, c| Some((sum + c.to_digit(10)?) * 2 % 11));
        let check = sum.map(|sum| char::from_digit((12 - sum) % 11, 10).unwrap_or('X'));
        digits.len() == 15 && check == Some(*last)
    });
    if !is_valid {
        return Err("This is not an ORCID iD. Please check it for a typing mistake.".into());
    }
    let groups: Vec<String> = characters.chunks(4).map(String::from_iter).collect();
    Ok(Some(groups.join("-")))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn an_orcid_id_is_taken_in_any_usual_form() {
        for typed in [
            "0000-0002-1694-233X",
            " https://orcid.org/0000-0002-1694-233x/ ",
            "0000 0002 1694 233X",
        ] {
            assert_eq!(orcid(typed).unwrap().unwrap(), "0000-0002-1694-233X");
        }
        for bad in ["0000-0002-1694-2330", "1", "orcid.org", "-", "ßßßßßßßß"] {
            assert!(orcid(bad).is_err(), "{bad}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn exactly_one_check_digit_fits(digits in "[0-9]{15}") {
            let fits = |last: &char| orcid(&format!("{digits}{last}")).is_ok();
            prop_assert_eq!("0123456789X".chars().filter(fits).count(), 1);
        }
    }
}
