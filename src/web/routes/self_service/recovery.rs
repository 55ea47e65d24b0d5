//! A forgotten password or username.

use minijinja::context;
use serde::Deserialize;

use crate::{
    authn::factors::{self, Receipt, VerifiedFactor},
    base::{failure::FieldErrors, secret::Secret},
    lifecycle::self_service::recovery::{self, Reset},
    web::{
        Reply, RequestContext,
        dispatch::Routes,
        post_auth::PostAuthAction,
        routes::{
            forms::{Link, redisplay},
            mfa_prompt, resume,
        },
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/recover", show)
        .post("/recover", submit)
        .get("/recover/reset", show_reset)
        .post("/recover/reset", reset);
}

async fn show(ctx: &RequestContext) -> Reply {
    resume::remember(ctx).await?;
    page(ctx, "", &FieldErrors::default())
}

async fn submit(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        #[serde(alias = "mail")]
        username: String,
    }
    let Form { username } = ctx.form().await?;
    match recovery::request(ctx.lifecycle(), &username, ctx.address(), ctx.now).await {
        Ok(delivery) => ctx.public_page("recovery/sent.html", context! { delivery }),
        Err(failure) => redisplay(failure, async |errors| page(ctx, &username, errors)).await,
    }
}

fn page(ctx: &RequestContext, username: &str, errors: &FieldErrors) -> Reply {
    ctx.page("recovery/form.html", context! { username, errors })
}

/// The tokens that the page for the new password carries along.
#[derive(Deserialize)]
struct Tokens {
    token: String,
    /// The sealed [`Receipt`], which proves that the second factor has been presented.
    #[serde(default)]
    receipt: String,
}

async fn show_reset(ctx: &RequestContext) -> Reply {
    let Link { token } = ctx.query()?;
    let account = Reset::open(ctx.core(), &token, ctx.now).await?.account;
    if account.has_factor() {
        return mfa_prompt::ask(ctx, &account, PostAuthAction::ResetPassword { token });
    }
    let tokens = Tokens {
        token,
        receipt: String::new(),
    };
    reset_page(ctx, &tokens, &account.username, &FieldErrors::default())
}

pub fn after_factor(ctx: &RequestContext, token: &str, verified: &VerifiedFactor) -> Reply {
    let tokens = Tokens {
        token: token.to_owned(),
        receipt: ctx.seal_for_browser(verified.receipt(), ctx.now + Receipt::LIFETIME)?,
    };
    reset_page(
        ctx,
        &tokens,
        &verified.account().username,
        &FieldErrors::default(),
    )
}

async fn reset(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        #[serde(flatten)]
        tokens: Tokens,
        #[serde(default)]
        password: Secret,
    }
    let Form { tokens, password } = ctx.form().await?;
    let reset = Reset::open(ctx.core(), &tokens.token, ctx.now).await?;
    let receipt = ctx.open_for_browser::<Receipt>(&tokens.receipt);
    if factors::is_missing(&reset.account, receipt.as_ref()) {
        let token = tokens.token;
        return mfa_prompt::ask(ctx, &reset.account, PostAuthAction::ResetPassword { token });
    }
    let (id, username) = (reset.account.id.clone(), reset.account.username.clone());
    let completed = reset.complete(ctx.lifecycle(), &password, receipt.as_ref(), ctx.now);
    if let Err(failure) = completed.await {
        let show = async |errors: &_| reset_page(ctx, &tokens, &username, errors);
        return redisplay(failure, show).await;
    }
    // The wrong guesses that led here must not keep the person out now.
    ctx.note_known_account(&id)?;
    let flow = resume::flow(ctx);
    resume::forget(ctx);
    ctx.public_page("recovery/done.html", context! { username, flow })
}

fn reset_page(
    ctx: &RequestContext,
    tokens: &Tokens,
    username: &str,
    errors: &FieldErrors,
) -> Reply {
    let Tokens { token, receipt } = tokens;
    ctx.page(
        "recovery/reset.html",
        context! { token, receipt, username, errors },
    )
}
