//! Asking for a second factor, and what passing shows.

use std::sync::Arc;

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{app, passkey, recovery, throttle};
use crate::{
    accounts::notice::tell,
    centre::Centre,
    clock::{Span, Time},
    directory::{Account, AccountId, Status},
    failure::{Failure, Result},
    seal::Sealed,
    signin::session::stamp,
};

/// Someone who has taken the first step for an account, and owes its second factor.
#[derive(Serialize, Deserialize)]
pub struct Halfway {
    account: AccountId,
    stamp: String,
    since: Time,
    pub after: FirstStep,
}

#[derive(Clone, Copy, PartialEq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FirstStep {
    Password,
    Session,
    ResetLink,
}

pub enum Response<'a> {
    /// From an app, or a recovery code.
    Code(&'a str),
    /// With what the browser answered, in JSON.
    Passkey(passkey::AsSecond, &'a str),
}

/// An account whose second factor has just been presented.
pub struct Presented {
    pub(in crate::signin) account: Account,
    /// When the earliest of the factors was given.
    pub(in crate::signin) since: Time,
    pub(in crate::signin) passwordless: bool,
}

impl Halfway {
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

    pub fn ended() -> Failure {
        Failure::invalid(
            "This has taken too long, or the account has changed meanwhile. Please start again.",
        )
    }

    /// The account as it is now, unless whatever ends a session has happened to it.
    pub async fn account(&self, centre: &Centre) -> Result<Account> {
        centre.directory.catch_up().await;
        let account = centre.directory.account(&self.account).await?;
        account
            .filter(|account| account.status == Status::Active && stamp(account) == self.stamp)
            .ok_or_else(Self::ended)
    }

    /// A mistake is [`Failure::Fields`].
    pub async fn present(
        &self,
        centre: &Arc<Centre>,
        response: Response<'_>,
        now: Time,
    ) -> Result<Presented> {
        let account = self.account(centre).await?;
        match response {
            Response::Code(typed) => check_code(centre, &account, self.after, typed, now).await?,
            Response::Passkey(asked, answer) => asked.check(centre, &account, answer, now).await?,
        }
        Ok(Presented {
            account,
            since: self.since,
            passwordless: false,
        })
    }
}

async fn check_code(
    centre: &Arc<Centre>,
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
            let guess = app::spend(centre, account, &code, now);
            return throttle::judge(centre, account, after, "app", now, guess).await;
        }
        let guess = recovery::spend(centre, account, typed);
        throttle::judge(centre, account, after, "recovery", now, guess).await?;
        let left = recovery::left(centre, account).await.ok();
        let context = context! { left };
        tell(centre, account, "recovery_code_used", context, now).await;
        Ok(())
    };
    match checked.await {
        // Its usual sentence says that signing in still works.
        Err(Failure::NoMajority) => Err(Failure::field(
            "code",
            "Codes cannot be checked at the moment, because this site is cut off from most of the others. Use a passkey, or try again later.",
        )),
        outcome => outcome,
    }
}

impl Presented {
    pub fn account(&self) -> &Account {
        &self.account
    }

    pub fn receipt(&self) -> Receipt {
        Receipt {
            account: self.account.id.clone(),
            stamp: stamp(&self.account),
        }
    }
}

/// Carries a [`Presented`] to a step that starts no session.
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

/// Whether the account has a second factor that `receipt` does not show.
pub fn is_missing(account: &Account, receipt: Option<&Receipt>) -> bool {
    let shows = |it: &Receipt| it.account == account.id && it.stamp == stamp(account);
    account.has_factor() && !receipt.is_some_and(shows)
}

pub fn require(account: &Account, receipt: Option<&Receipt>) -> Result<()> {
    if is_missing(account, receipt) {
        return Err(Failure::forbidden(
            "This needs the account’s second factor. Please start again.",
        ));
    }
    Ok(())
}
