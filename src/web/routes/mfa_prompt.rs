//! The one page that asks for a second factor, whatever for. `factors::challenge` takes its answer.

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::passkey;
use crate::{
    authn::factors::{self, FirstStep, MfaPending, passkey::SecondFactor},
    base::{crypto::seal::Sealed, failure::FieldErrors},
    directory::Account,
    web::{Reply, RequestContext, post_auth::PostAuthAction},
};

/// The token that the page carries in its `halfway` field.
#[derive(Serialize, Deserialize)]
pub struct Prompt {
    #[serde(rename = "halfway")]
    pub pending: MfaPending,
    #[serde(rename = "errand")]
    pub action: PostAuthAction,
}

impl Sealed for Prompt {
    const PURPOSE: &'static str = "halfway/1";
}

/// Asks for the second factor of someone who has just given the account's password or reset link,
/// or is signed in to it. `action` follows once they have presented it.
pub fn ask(ctx: &RequestContext, account: &Account, action: PostAuthAction) -> Reply {
    let after = match action {
        PostAuthAction::ResetPassword { .. } => FirstStep::ResetLink,
        PostAuthAction::ChangeFactors => FirstStep::Session,
        PostAuthAction::SignIn { .. }
        | PostAuthAction::Resume { .. }
        | PostAuthAction::Merge { .. } => FirstStep::Password,
    };
    let pending = MfaPending::new(account, after, ctx.now);
    let until = pending.ends_at();
    let token = ctx.seal_for_browser(Prompt { pending, action }, until)?;
    page(ctx, account, after, &token, &FieldErrors::default())
}

pub fn page(
    ctx: &RequestContext,
    account: &Account,
    after: FirstStep,
    token: &str,
    errors: &FieldErrors,
) -> Reply {
    let passkey = SecondFactor::start(ctx.core(), account, after).map(|it| passkey::offer(ctx, it));
    let context = context! {
        username => account.username,
        passkey => passkey.transpose()?,
        has_app => factors::list(account).iter().any(|factor| factor.kind == "app"),
        halfway => token,
        errors,
    };
    ctx.page("factors/challenge.html", context)
}
