//! Hard registration, at a user office's desk.
//!
//! A code opens a view of one person: a sealed token that works for one officer, for a short time.
//! Nothing is stored about the visit but the account's latest verification, and a count.

use chrono::SubsecRound;
use minijinja::context;
use serde::{Deserialize, Serialize};

use super::code;
use crate::{
    accounts::{self, existing, notice::notify, rules},
    base::{
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::{Failure, FieldErrors, Result},
    },
    directory::{Account, AccountId, Role, Status, Verification},
    lifecycle::{Lifecycle, factors},
    parties::PartyKey,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

const VIEW_LIFETIME: Span = Span::minutes(15);

#[derive(Serialize, Deserialize)]
struct View {
    officer: AccountId,
    person: AccountId,
    facility: String,
    opened: Time,
    #[serde(default)]
    reset_only: bool,
}

impl Sealed for View {
    const PURPOSE: &'static str = "office-view/1";
}

/// An officer's view of one person, whom they may see now.
pub struct OfficeView {
    pub account: Account,
    /// The verification that the account will hold once the officer confirms.
    pub verification: Verification,
    /// Whether the code was reset-only. The person could not sign in, so nothing about them may be
    /// corrected or verified.
    pub reset_only: bool,
    officer: Actor,
}

/// What the ID document says, as the officer types it.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Document {
    pub given_name: String,
    pub surname: String,
    pub birthdate: String,
    pub gender: String,
    /// A checkbox: not empty if the officer declares to have seen the document.
    pub seen: String,
}

/// Returns the entityIDs of the facilities for which this account is an officer.
pub fn facilities(officer: &Account) -> impl Iterator<Item = &str> {
    officer.roles.iter().filter_map(|role| match role {
        Role::Officer(facility) => Some(facility.as_str()),
        _ => None,
    })
}

/// Spends a code, and returns the token of the view that it opens.
pub async fn open(
    lifecycle: &Lifecycle,
    officer: &Account,
    facility: &str,
    typed_code: &str,
    now: Time,
) -> Result<String> {
    if !facilities(officer).any(|own| own == facility) {
        return Err(Failure::field(
            "facility",
            "Choose the facility at which you are working.",
        ));
    }
    let known = lifecycle
        .parties
        .own_facility(&PartyKey::of(facility), now)
        .await?;
    if !known.is_some_and(|facility| facility.settings.enabled) {
        return Err(Failure::forbidden(
            "Your facility is disabled or no longer registered, so it cannot verify anyone.",
        ));
    }
    let (person, reset_only) = code::redeem(lifecycle, &officer.id, typed_code, now).await?;
    let view = View {
        officer: officer.id.clone(),
        person: person.id,
        reset_only,
        facility: facility.to_owned(),
        // The directory keeps whole seconds.
        opened: now.trunc_subsecs(0),
    };
    lifecycle.core.seal(&view, now + VIEW_LIFETIME)
}

impl OfficeView {
    /// Opens a view from its token. Fails if it has expired or is not this officer's, or if the
    /// account is disabled.
    pub async fn from_token(
        core: &Core,
        officer: &Account,
        token: &str,
        now: Time,
    ) -> Result<Self> {
        let closed = || {
            Failure::forbidden(
                "This view has ended, or is not yours. Ask the person for a new code.",
            )
        };
        let view: View = core.unseal(token, now).map_err(|_| closed())?;
        if view.officer != officer.id || !facilities(officer).any(|own| own == view.facility) {
            return Err(closed());
        }
        let account = existing(core, &view.person).await?;
        if account.status != Status::Active {
            return Err(closed());
        }
        Ok(Self {
            account,
            verification: Verification {
                facility: view.facility,
                at: view.opened,
                officer: Some(view.officer),
            },
            reset_only: view.reset_only,
            officer: Actor::staff(officer),
        })
    }

    pub fn is_verified_in_this_view(&self) -> bool {
        self.account.verification.as_ref() == Some(&self.verification)
    }

    /// Makes the account hard, with the document's details, in place of any earlier verification.
    pub async fn verify(
        &self,
        lifecycle: &Lifecycle,
        document: &Document,
        now: Time,
    ) -> Result<()> {
        self.require_signed_in()?;
        let mut checked = self.account.clone();
        document.write_to(&mut checked, now)?;
        let is_corrected = identity(&checked) != identity(&self.account);
        if self.is_verified_in_this_view() && !is_corrected {
            return Ok(());
        }
        let facility = lifecycle
            .parties
            .facility_name(&self.verification.facility, now)
            .await?;
        audit::count(&lifecycle.core, &self.officer, "verified an account", now).await?;
        let edit = |account: &mut Account| {
            account.verification = Some(self.verification.clone());
            document.write_to(account, now)
        };
        let account = accounts::update(&lifecycle.accounts, &self.account.id, edit).await?;
        let context =
            context! { facility, is_corrected, date => self.verification.at.date_naive() };
        notify(&lifecycle.outbox, &account, "verified", context, now).await;
        Ok(())
    }

    pub async fn revoke(&self, lifecycle: &Lifecycle, now: Time) -> Result<()> {
        self.require_signed_in()?;
        revoke(lifecycle, &self.officer, &self.account, now)
            .await
            .map(drop)
    }

    fn require_signed_in(&self) -> Result<()> {
        if self.reset_only {
            return Err(Failure::forbidden(
                "This code serves only to reset second factors.",
            ));
        }
        Ok(())
    }

    /// Returns why an officer may not reset this person's factors, or `None` if they may.
    pub fn obstacle_to_reset(&self) -> Option<&'static str> {
        if !self.account.roles.is_empty() {
            Some("Only an administrator can reset the second factors of staff.")
        } else if self.account.full_name().is_none() {
            Some(
                "This account has no name to compare with an ID document, so only an administrator can reset it.",
            )
        } else {
            None
        }
    }

    /// Resets the person's factors. The audit trail only counts it, like a verification: an event
    /// would tie the person to the officer's facility.
    pub async fn reset_factors(
        &self,
        lifecycle: &Lifecycle,
        has_seen_id: bool,
        now: Time,
    ) -> Result<()> {
        if let Some(obstacle) = self.obstacle_to_reset() {
            return Err(Failure::forbidden(obstacle));
        }
        if !has_seen_id {
            return Err(Failure::field(
                "matches",
                "Confirm that you have seen the document.",
            ));
        }
        if !factors::can_be_reset(&lifecycle.core, &self.account, now).await? {
            return Ok(());
        }
        let office = lifecycle
            .parties
            .facility_name(&self.verification.facility, now)
            .await?;
        audit::count(&lifecycle.core, &self.officer, "reset second factors", now).await?;
        factors::reset(lifecycle, &self.account, Some(&office), now)
            .await
            .map(drop)
    }
}

/// Makes an account soft again.
pub async fn revoke(
    lifecycle: &Lifecycle,
    actor: &Actor,
    account: &Account,
    now: Time,
) -> Result<Account> {
    if account.verification.is_none() {
        return Ok(account.clone());
    }
    audit::count(&lifecycle.core, actor, "revoked a verification", now).await?;
    let edit = |account: &mut Account| {
        account.verification = None;
        Ok(())
    };
    let account = accounts::update(&lifecycle.accounts, &account.id, edit).await?;
    notify(
        &lifecycle.outbox,
        &account,
        "verification_revoked",
        context! {},
        now,
    )
    .await;
    Ok(account)
}

/// Returns the details that an ID document attests, for comparison.
fn identity(account: &Account) -> impl PartialEq + use<'_> {
    (
        &account.given_name,
        &account.surname,
        account.birthdate,
        &account.gender,
    )
}

impl Document {
    /// Fills in what the account says now, for the officer to compare and correct.
    pub fn expected_of(account: &Account) -> Self {
        Self {
            given_name: account.given_name.clone().unwrap_or_default(),
            surname: account.surname.clone().unwrap_or_default(),
            birthdate: account
                .birthdate
                .map(|date| date.to_string())
                .unwrap_or_default(),
            gender: account.gender.as_deref().unwrap_or_default().to_lowercase(),
            seen: String::new(),
        }
    }

    fn write_to(&self, account: &mut Account, now: Time) -> Result<()> {
        let mut errors = FieldErrors::default();
        account.given_name = errors
            .check("given_name", rules::optional_text(&self.given_name))
            .flatten();
        let surname = rules::optional_text(&self.surname)
            .and_then(|name| name.ok_or("Enter the family name, or the only name.".into()));
        account.surname = errors.check("surname", surname);
        // A display name would be released in place of the names that were checked.
        account.display_name = None;
        account.birthdate = errors.check("birthdate", rules::birthdate(&self.birthdate, now));
        account.gender = rules::GENDERS
            .contains(&self.gender.as_str())
            .then(|| self.gender.clone());
        if account.gender.is_none() && !self.gender.is_empty() {
            errors.add("gender", "Choose one of these.");
        }
        if self.seen.is_empty() {
            errors.add("seen", "Confirm that you have seen the document.");
        }
        errors.finish()
    }
}
