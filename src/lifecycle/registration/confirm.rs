//! Following the mailed link.
//!
//! Anyone can register with another's address, and its owner may well click. So the link alone is
//! not enough: it takes the applicant's browser too, or else the password that they chose.

use serde::{Deserialize, Serialize};

use super::unconfirmed::Unconfirmed;
use crate::{
    accounts::{self, password, terms},
    authn::{self, Authenticated},
    base::{
        clock::Time,
        crypto::seal::{Sealed, UnsealError},
        failure::{Failure, Result},
        secret::Secret,
    },
    directory::{Account, AccountId},
    lifecycle::Lifecycle,
    services::core::Core,
};

/// The content of the mailed link. It works only once, because confirming deletes the registration,
/// and its account can be added only once.
#[derive(Serialize, Deserialize)]
struct Link {
    username: String,
    account: AccountId,
}

impl Sealed for Link {
    const PURPOSE: &'static str = "confirm-registration/1";
}

pub(super) fn link(core: &Core, registration: &Unconfirmed) -> Result<String> {
    let link = Link {
        username: registration.username.clone(),
        account: registration.account.clone(),
    };
    let token = core.seal(&link, registration.until)?;
    Ok(core.config.url(&format!("/register/confirm?token={token}")))
}

/// A registration whose link has been opened.
pub struct Confirmation {
    registration: Unconfirmed,
    /// Whether the link was opened in another browser than the applicant's.
    pub needs_password: bool,
}

impl Confirmation {
    /// Checks the link, and finds its registration. This changes nothing.
    pub async fn open(core: &Core, token: &str, ticket: Option<&str>, now: Time) -> Result<Self> {
        let link: Link = core.unseal(token, now).map_err(|why| {
            Failure::invalid(match why {
                UnsealError::Expired => "This link has expired. Please register again.",
                UnsealError::Invalid => "This link is incomplete. Please copy all of it.",
            })
        })?;
        let stored = Unconfirmed::named(core, &link.username).await?;
        let registration = stored
            .map(|stored| stored.value)
            .filter(|registration| registration.account == link.account)
            .ok_or_else(|| {
                Failure::invalid("This link has already been used, or a newer one has replaced it.")
            })?;
        Ok(Self {
            needs_password: !ticket.is_some_and(|ticket| registration.has_ticket(ticket)),
            registration,
        })
    }

    pub fn username(&self) -> &str {
        &self.registration.username
    }

    /// Creates the account and logs it in. `typed` is the password, if that is needed.
    pub async fn complete(
        &self,
        lifecycle: &Lifecycle,
        typed: &Secret,
        now: Time,
    ) -> Result<Authenticated> {
        let account = self.registration.to_account(now);
        if self.needs_password {
            check_password(lifecycle, &account, typed, now).await?;
        }
        accounts::create(&lifecycle.core, &account, now)
            .await
            .map_err(|failure| match failure {
                Failure::Fields(_) | Failure::Conflict(_) => Failure::Conflict(
                    "An account with this username or mail address exists by now. If it is yours, please sign in."
                        .into(),
                ),
                failure => failure,
            })?;
        tracing::info!(account = account.id.as_str(), "registered");
        // The account exists now. At worst its registration expires, and the terms are asked for
        // again.
        if let Err(failure) = self.finish_registration(lifecycle, now).await {
            tracing::warn!(
                cause = failure.to_string(),
                "a registration was not tidied up"
            );
        }
        authn::with_new_password(account, now).complete()
    }

    /// Records that the terms were accepted, if they are still current, and deletes the
    /// registration.
    async fn finish_registration(&self, lifecycle: &Lifecycle, now: Time) -> Result<()> {
        let version = &self.registration.terms_version;
        if *version == terms::version(&lifecycle.accounts) {
            terms::accept(
                &lifecycle.accounts,
                &self.registration.account,
                version,
                now,
            )
            .await?;
        }
        self.registration.remove(&lifecycle.core).await
    }
}

async fn check_password(
    lifecycle: &Lifecycle,
    account: &Account,
    typed: &Secret,
    now: Time,
) -> Result<()> {
    let guesses = &lifecycle.registration_limits.guesses_by_registration;
    guesses.take(&account.id, now)?;
    let (typed, hashes) = (typed.clone(), account.password_hashes.clone());
    let permit = lifecycle.core.cpu_pool.acquire().await?;
    let verdict = permit.run(move |scratch| password::verify(scratch, &typed, &hashes, false));
    if verdict.await??.is_right() {
        return Ok(());
    }
    Err(Failure::field(
        "password",
        "This is not the password that was chosen at registration.",
    ))
}
