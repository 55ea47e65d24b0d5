//! Following the mailed link.
//!
//! Anyone can register with another's address, and its owner may well click. So the link alone is
//! not enough: it takes the applicant's browser too, or else the password that they chose.

use serde::{Deserialize, Serialize};

use super::unconfirmed::Unconfirmed;
use crate::{
    accounts::{
        self,
        password::{self, Verdict},
    },
    centre::Centre,
    clock::Time,
    directory::{Account, AccountId},
    failure::{Failure, Result},
    seal::{Sealed, Unsealable},
    secret::Secret,
    signin::terms,
};

/// It works once because the registration goes, and its account can be added only once.
#[derive(Serialize, Deserialize)]
struct Link {
    username: String,
    account: AccountId,
}

impl Sealed for Link {
    const PURPOSE: &'static str = "confirm-registration/1";
}

pub(super) fn link(centre: &Centre, registration: &Unconfirmed) -> Result<String> {
    let link = Link {
        username: registration.username.clone(),
        account: registration.account.clone(),
    };
    let token = centre.seal(&link, registration.until)?;
    Ok(centre
        .config
        .url(&format!("/register/confirm?token={token}")))
}

/// A registration whose link has been opened.
pub struct Confirmation {
    registration: Unconfirmed,
    pub needs_password: bool,
}

impl Confirmation {
    /// Changes nothing.
    pub async fn open(
        centre: &Centre,
        token: &str,
        ticket: Option<&str>,
        now: Time,
    ) -> Result<Self> {
        let link: Link = centre.unseal(token, now).map_err(|why| {
            Failure::invalid(match why {
                Unsealable::Expired => "This link has expired. Please register again.",
                Unsealable::Invalid => "This link is incomplete. Please copy all of it.",
            })
        })?;
        let stored = Unconfirmed::named(centre, &link.username).await?;
        let registration = stored
            .map(|stored| stored.value)
            .filter(|registration| registration.account == link.account)
            .ok_or_else(|| {
                Failure::invalid("This link has already been used, or a newer one has replaced it.")
            })?;
        Ok(Self {
            needs_password: !ticket.is_some_and(|ticket| registration.is_of(ticket)),
            registration,
        })
    }

    pub fn username(&self) -> &str {
        &self.registration.username
    }

    pub async fn complete(&self, centre: &Centre, typed: &Secret, now: Time) -> Result<Account> {
        let account = self.registration.to_account(now);
        if self.needs_password {
            check_password(centre, &account, typed, now).await?;
        }
        accounts::create(centre, &account, now)
            .await
            .map_err(|failure| match failure {
                Failure::Fields(_) | Failure::Conflict(_) => Failure::Conflict(
                    "An account with this username or mail address exists by now. If it is yours, please sign in."
                        .into(),
                ),
                failure => failure,
            })?;
        tracing::info!(account = account.id.as_str(), "registered");
        // The account stands. At worst its registration expires, and the terms are asked for again.
        if let Err(failure) = self.tidy_up(centre, now).await {
            tracing::warn!(
                cause = failure.to_string(),
                "a registration was not tidied up"
            );
        }
        Ok(account)
    }

    async fn tidy_up(&self, centre: &Centre, now: Time) -> Result<()> {
        let version = &self.registration.terms_version;
        if *version == terms::version(centre) {
            terms::accept(centre, &self.registration.account, version, now).await?;
        }
        self.registration.remove(centre).await
    }
}

async fn check_password(
    centre: &Centre,
    account: &Account,
    typed: &Secret,
    now: Time,
) -> Result<()> {
    let guesses = &centre.registration_limits.guesses_by_registration;
    guesses.take(&account.id, now)?;
    let (typed, hashes) = (typed.clone(), account.password_hashes.clone());
    let turn = centre.heavy.turn().await?;
    let verdict = turn.run(move |scratch| password::judge(scratch, &typed, &hashes));
    match verdict.await?? {
        Verdict::Right => Ok(()),
        _ => Err(Failure::field(
            "password",
            "This is not the password that was chosen at registration.",
        )),
    }
}
