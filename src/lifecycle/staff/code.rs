//! The code that a person shows to a user officer: nine digits, for ten minutes and one use.

use serde::{Deserialize, Serialize};

use crate::{
    base::{
        bytes,
        clock::{Span, Time},
        failure::{Failure, Result},
        text,
    },
    directory::{Account, AccountId, Among, OnDamage, Record, Status, contended, write_attempts},
    lifecycle::Lifecycle,
    services::core::Core,
};

pub const LIFETIME: Span = Span::minutes(10);
const DIGITS: usize = 9;

#[derive(Serialize, Deserialize)]
struct Code {
    /// A digest of the code. It is keyed, since anyone could try all codes against a plain digest.
    digest: String,
    account: AccountId,
    until: Time,
    /// Whether the code serves only to have the second factors reset, because its holder is not
    /// signed in.
    #[serde(default)]
    reset_only: bool,
}

impl Record for Code {
    const KIND: &'static str = "verification-code";

    fn id(&self) -> String {
        self.digest.clone()
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    fn expires(&self) -> Option<Time> {
        Some(self.until)
    }
}

/// Issues a code, such as `042 917 386`, and revokes the account's earlier one.
pub async fn issue(core: &Core, account: &AccountId, now: Time) -> Result<String> {
    make(core, account, false, now).await
}

/// Issues a reset-only code, to someone who has passed the first step of a sign-in but has lost
/// their second factor.
pub async fn issue_for_reset(core: &Core, account: &AccountId, now: Time) -> Result<String> {
    make(core, account, true, now).await
}

async fn make(core: &Core, account: &AccountId, reset_only: bool, now: Time) -> Result<String> {
    let directory = &core.directory;
    for earlier in directory
        .record_values::<Code>(Among::OwnedBy(account), OnDamage::Fail)
        .await?
    {
        directory
            .delete_record::<Code>(&earlier.digest, None)
            .await?;
    }
    for _ in write_attempts() {
        let groups =
            [(); DIGITS / 3].map(|()| format!("{:03}", u64::from_be_bytes(bytes::random()) % 1000));
        let code = Code {
            digest: digest(core, &groups.concat()),
            account: account.clone(),
            until: now + LIFETIME,
            reset_only,
        };
        if directory.add_record(&code).await? {
            return Ok(groups.join(" "));
        }
    }
    Err(contended())
}

/// Spends a code. Returns the account of the person who showed it, and whether it is reset-only.
pub(super) async fn redeem(
    lifecycle: &Lifecycle,
    officer: &AccountId,
    typed: &str,
    now: Time,
) -> Result<(Account, bool)> {
    let digits = digits(typed).ok_or_else(|| Failure::field("code", "A code has nine digits."))?;
    let directory = &lifecycle.core.directory;
    let limiter = &lifecycle.staff_limits.wrong_codes_by_officer;
    let found = directory
        .record::<Code>(&digest(&lifecycle.core, &digits))
        .await?;
    let wrong = || {
        Failure::field(
            "code",
            "This code is wrong, used or expired. Ask the person for a new one.",
        )
    };
    // The limit is checked after the wait for the directory, or guesses sent at once would all
    // pass.
    let Some(code) = found
        .map(|stored| stored.value)
        .filter(|code| now < code.until)
    else {
        limiter.take(officer, now)?;
        return Err(wrong());
    };
    limiter.check(officer, now)?;
    if code.account == *officer {
        return Err(Failure::field(
            "code",
            "This is your own code. Another officer must check your ID.",
        ));
    }
    if !directory.delete_record::<Code>(&code.digest, None).await? {
        return Err(wrong());
    }
    let account = directory.account(&code.account).await?;
    account
        .filter(|account| account.status == Status::Active)
        .map(|account| (account, code.reset_only))
        .ok_or_else(wrong)
}

fn digits(typed: &str) -> Option<String> {
    let digits = text::fold(typed).replace([' ', '-', '.'], "");
    (digits.len() == DIGITS && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(digits)
}

fn digest(core: &Core, digits: &str) -> String {
    bytes::hex(
        &core
            .keys
            .current()
            .identifier_secret
            .derive([Code::KIND, digits]),
    )
}
