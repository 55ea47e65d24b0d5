//! The challenge for a second factor, and the proofs that passing it gives.

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{FirstStep, app, passkey, recovery, throttle};
use crate::{
    accounts::notice::notify,
    authn::{Authenticated, Authn, authenticated::Method, credentials::stamp},
    base::{
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::{Failure, Result},
    },
    directory::{Account, AccountId, Status},
    services::core::Core,
};

/// The state of someone who has taken the first step for an account, and has yet to present its
/// second factor.
#[derive(Serialize, Deserialize)]
pub struct MfaPending {
    account: AccountId,
    stamp: String,
    since: Time,
    pub after: FirstStep,
}

/// A person's response to the challenge.
pub enum Response<'a> {
    /// A code from an app, or a recovery code.
    Code(&'a str),
    /// The state of a passkey ceremony, and the browser's answer in JSON.
    Passkey(passkey::SecondFactor, &'a str),
}

/// An account whose second factor has just been presented.
pub struct VerifiedFactor {
    account: Account,
    after: FirstStep,
    /// When the first step was taken.
    since: Time,
}

impl MfaPending {
    const LIFETIME: Span = Span::minutes(10);

    pub fn new(account: &Account, after: FirstStep, now: Time) -> Self {
        Self {
            account: account.id.clone(),
            stamp: stamp(account),
            since: now,
            after,
        }
    }

    pub fn ends_at(&self) -> Time {
        self.since + Self::LIFETIME
    }

    /// Returns the failure for a challenge that has expired, or whose account has changed.
    pub fn ended() -> Failure {
        Failure::invalid(
            "This has taken too long, or the account has changed meanwhile. Please start again.",
        )
    }

    /// Reads the account again. Fails after any change that would end a session.
    pub async fn account(&self, core: &Core) -> Result<Account> {
        core.directory.catch_up().await;
        let account = core.directory.account(&self.account).await?;
        account
            .filter(|account| account.status == Status::Active && stamp(account) == self.stamp)
            .ok_or_else(Self::ended)
    }

    /// Verifies the person's response. A wrong one fails with [`Failure::Fields`].
    pub async fn present(
        &self,
        authn: &Authn,
        response: Response<'_>,
        now: Time,
    ) -> Result<VerifiedFactor> {
        let account = self.account(&authn.core).await?;
        match response {
            Response::Code(typed) => check_code(authn, &account, self.after, typed, now).await?,
            Response::Passkey(ceremony, answer) => {
                ceremony.finish(&authn.core, &account, answer, now).await?
            }
        }
        Ok(VerifiedFactor {
            account,
            since: self.since,
            after: self.after,
        })
    }
}

async fn check_code(
    authn: &Authn,
    account: &Account,
    after: FirstStep,
    typed: &str,
    now: Time,
) -> Result<()> {
    if typed.trim().is_empty() {
        return Err(Failure::field("code", "Enter a code."));
    }
    let checked = async {
        if let Some(code) = app::digits(typed) {
            let guess = app::spend(&authn.core, account, &code, now);
            return throttle::limit(authn, account, after, "app", now, guess).await;
        }
        let guess = recovery::spend(&authn.core, account, typed);
        throttle::limit(authn, account, after, "recovery", now, guess).await?;
        let left = recovery::left(&authn.core, account).await.ok();
        let context = context! { left };
        notify(&authn.outbox, account, "recovery_code_used", context, now).await;
        Ok(())
    };
    match checked.await {
        // This failure's usual sentence says that signing in still works, which is untrue here.
        Err(Failure::NoMajority) => Err(Failure::field(
            "code",
            "Codes cannot be checked at the moment, because this site is cut off from most of the others. Use a passkey, or try again later.",
        )),
        outcome => outcome,
    }
}

impl VerifiedFactor {
    pub fn account(&self) -> &Account {
        &self.account
    }

    /// Completes a login. Fails if the first step was a reset link or a session, and not the
    /// password.
    pub fn into_login(self) -> Result<Authenticated> {
        if self.after != FirstStep::Password {
            return Err(MfaPending::ended());
        }
        let authenticated = Authenticated {
            account: self.account,
            method: Method::PasswordAndFactor,
            at: self.since,
        };
        Ok(authenticated.logged())
    }

    pub fn receipt(&self) -> Receipt {
        Receipt {
            account: self.account.id.clone(),
            stamp: stamp(&self.account),
        }
    }
}

/// Proof of a [`VerifiedFactor`], which is carried to a later step that starts no session.
#[derive(Serialize, Deserialize)]
pub struct Receipt {
    account: AccountId,
    stamp: String,
}

impl Sealed for Receipt {
    const PURPOSE: &'static str = "factor-receipt/1";
}

impl Receipt {
    pub const LIFETIME: Span = Span::minutes(15);
}

/// Returns whether the account has a second factor that `receipt` does not prove.
pub fn is_missing(account: &Account, receipt: Option<&Receipt>) -> bool {
    let shows = |it: &Receipt| it.account == account.id && it.stamp == stamp(account);
    account.has_factor() && !receipt.is_some_and(shows)
}

/// Fails if the account has a second factor that `receipt` does not prove.
pub fn require(account: &Account, receipt: Option<&Receipt>) -> Result<()> {
    if is_missing(account, receipt) {
        return Err(Failure::forbidden(
            "This needs the account’s second factor. Please start again.",
        ));
    }
    Ok(())
}
