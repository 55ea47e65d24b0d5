//! A person merges two accounts: by signing in to both, or by confirming an administrator's
//! decision.

use minijinja::context;
use serde::Deserialize;

use crate::{
    accounts::Summary,
    authn::{
        self, Attempt,
        factors::{Receipt, VerifiedFactor},
    },
    base::{
        failure::{Failure, FieldErrors, Result},
        secret::Secret,
    },
    directory::{Account, AccountId},
    lifecycle::merge::{accounts, decision},
    web::{
        Reply, RequestContext, Stop,
        dispatch::Routes,
        post_auth::PostAuthAction,
        routes::{
            forms::{Link, redisplay},
            mfa_prompt,
        },
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/merge", show)
        .post("/account/merge", submit_login)
        .post("/account/merge/confirm", confirm)
        .get("/account/merge/approve", show_approval)
        .post("/account/merge/approve", approve);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Login {
    username: String,
    password: Secret,
}

async fn show(ctx: &RequestContext) -> Reply {
    let kept = ctx.signed_in().await?.account;
    login_page(ctx, &kept, &Login::default(), &FieldErrors::default())
}

async fn submit_login(ctx: &RequestContext) -> Reply {
    let kept = ctx.signed_in().await?.account;
    let form: Login = ctx.form().await?;
    let retired = match check_other_password(ctx, &form).await {
        Ok(account) => account,
        Err(failure) => {
            let show = async |errors: &_| login_page(ctx, &kept, &form, errors);
            return redisplay(failure, show).await;
        }
    };
    if retired.has_factor() && retired.id != kept.id {
        return mfa_prompt::ask(ctx, &retired, PostAuthAction::Merge { kept: kept.id });
    }
    ask_to_confirm(ctx, [&kept, &retired], None).await
}

/// Goes on with a merge once the other account's second factor has been presented.
pub async fn after_factor(
    ctx: &RequestContext,
    kept: &AccountId,
    retired: &VerifiedFactor,
) -> Reply {
    let account = ctx.signed_in().await?.account;
    if account.id != *kept {
        return Err(
            Failure::invalid("Another account is signed in by now. Please start again.").into(),
        );
    }
    ask_to_confirm(ctx, [&account, retired.account()], Some(&retired.receipt())).await
}

async fn ask_to_confirm(
    ctx: &RequestContext,
    [kept, retired]: [&Account; 2],
    receipt: Option<&Receipt>,
) -> Reply {
    let token = accounts::prove(ctx.core(), kept, retired, receipt, ctx.now).await?;
    confirmation_page(ctx, "/account/merge/confirm", [kept, retired], &token)
}

/// Checks the password of the other account. This starts no session.
async fn check_other_password(ctx: &RequestContext, form: &Login) -> Result<Account> {
    let attempt = Attempt {
        name: &form.username,
        password: &form.password,
        address: ctx.address(),
        known_accounts: &ctx.known_accounts(),
    };
    authn::check_password(ctx.authn(), &attempt, ctx.now).await
}

async fn confirm(ctx: &RequestContext) -> Reply {
    let kept = ctx.signed_in().await?.account;
    let Link { token } = ctx.form().await?;
    accounts::with_proof(ctx.lifecycle(), &kept, &token, ctx.now).await?;
    ctx.public_page("merge/done.html", context! { is_merged => true })
}

async fn show_approval(ctx: &RequestContext) -> Reply {
    let Link { token } = ctx.query()?;
    require_owner(ctx, &token).await?;
    let accounts = decision::preview(ctx.core(), &token, ctx.now).await?;
    confirmation_page(ctx, "/account/merge/approve", accounts.each_ref(), &token)
}

async fn approve(ctx: &RequestContext) -> Reply {
    let Link { token } = ctx.form().await?;
    require_owner(ctx, &token).await?;
    let is_merged = decision::confirm(ctx.lifecycle(), &token, ctx.now).await?;
    ctx.public_page("merge/done.html", context! { is_merged })
}

/// Requires a session of the link's account if that has a second factor, for which a mailed link
/// does not stand in.
async fn require_owner(ctx: &RequestContext, token: &str) -> Result<(), Stop> {
    if let Some(owner) = decision::needs_sign_in(ctx.core(), token, ctx.now).await?
        && ctx.signed_in().await?.account.id != owner
    {
        let sentence = "This link is for another account. Please sign out, and open it again.";
        return Err(Failure::forbidden(sentence).into());
    }
    Ok(())
}

fn login_page(ctx: &RequestContext, kept: &Account, form: &Login, errors: &FieldErrors) -> Reply {
    ctx.page(
        "merge/start.html",
        context! { kept => kept.username, username => form.username, errors },
    )
}

fn confirmation_page(
    ctx: &RequestContext,
    action: &str,
    accounts: [&Account; 2],
    token: &str,
) -> Reply {
    let loses_factors = accounts[1].has_factor();
    let [kept, retired] = accounts.map(Summary::of);
    ctx.page(
        "merge/question.html",
        context! { action, kept, retired, token, loses_factors },
    )
}
