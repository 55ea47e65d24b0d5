//! The way to a first factor, and back to whatever asked for one.

use minijinja::{Value, context};
use serde::{Deserialize, Serialize};

use super::OVERVIEW;
use crate::{
    authn::{SignedIn, factors::passkey},
    base::{clock::Span, crypto::seal::Sealed, failure::Result},
    lifecycle::factors::first::{self, Confirmation},
    sso::engine::{self, Step},
    web::{
        Reply, ReplyExt, RequestContext,
        dispatch::Routes,
        form::NoFields,
        routes::{forms::Link, sign_in},
        sealed_cookies::CookieLifetime,
        see_other, with_query,
    },
};

const COOKIE: &str = "after_enrolment";
const REMEMBERED_FOR: Span = Span::hours(2);

pub fn add(routes: &mut Routes) {
    routes
        .get("/login/enrol", offer)
        .post("/login/enrol", decline)
        .post("/account/factors/link", mail_link)
        .get(first::PATH, show_link)
        .post(first::PATH, confirm);
}

/// The path on this site to return to after enrolment. It may hold a sealed sign-in, so it stays in
/// the browser and out of the mail.
#[derive(Serialize, Deserialize)]
struct ReturnPath(String);

impl Sealed for ReturnPath {
    const PURPOSE: &'static str = "after-enrolment/1";
}

/// Remembers the path to return to after enrolment.
pub fn return_to(ctx: &RequestContext, path: &str) -> Result<()> {
    let lifetime = CookieLifetime::BrowserSession(ctx.now + REMEMBERED_FOR);
    if !ctx.set_sealed_cookie(COOKIE, &ReturnPath(path.to_owned()), lifetime)? {
        ctx.cookies.remove(COOKIE);
    }
    Ok(())
}

pub(super) fn take_return_path(ctx: &RequestContext) -> Option<String> {
    let return_path = ctx.sealed_cookie::<ReturnPath>(COOKIE);
    ctx.cookies.remove(COOKIE);
    return_path.map(|ReturnPath(path)| path)
}

/// Returns the argument of the macro `first` in `factors/parts.html`.
pub async fn enrolment(ctx: &RequestContext, signed_in: &SignedIn) -> Result<Value> {
    Ok(context! {
        is_unlocked => signed_in.may_change_factors(ctx.now),
        is_staff => !signed_in.account.roles.is_empty(),
        has_passkeys => passkey::are_available(&ctx.core().config),
        recipient => first::recipient(ctx.core(), &signed_in.account, ctx.now).await?,
    })
}

#[derive(Deserialize)]
struct FlowParameter {
    flow: String,
}

async fn offer(ctx: &RequestContext) -> Reply {
    let FlowParameter { flow: token } = ctx.query()?;
    let sign_in = sign_in::resume(ctx, &token).await?;
    let sign_in = sign_in.ok_or_else(sign_in::expired)?;
    let signed_in = ctx.session().await?;
    if let Some(finished) = sign_in::finished(ctx, &sign_in, signed_in.as_ref()) {
        return finished;
    }
    let mut person = sign_in::person(ctx, signed_in);
    let step = engine::advance(ctx.sso(), &sign_in, person.as_mut(), ctx.now).await?;
    let (Step::Enrol, Some(person)) = (&step, &person) else {
        return sign_in::go_to(ctx, sign_in, person.as_ref(), step);
    };
    return_to(ctx, &with_query("/login", "flow", &token))?;
    let context = context! {
        facility => sign_in::facility(&sign_in),
        enrolment => enrolment(ctx, &person.signed_in).await?,
        flow => token,
    };
    ctx.page("factors/needed.html", context)
        .allow_external_forms()
}

async fn decline(ctx: &RequestContext) -> Reply {
    let FlowParameter { flow: token } = ctx.form().await?;
    let sign_in = sign_in::resume(ctx, &token).await?;
    let sign_in = sign_in.ok_or_else(sign_in::expired)?;
    let mut person = sign_in::person(ctx, ctx.session().await?);
    let step = engine::decline_enrolment(ctx.sso(), &sign_in, person.as_mut(), ctx.now).await?;
    ctx.cookies.remove(COOKIE);
    sign_in::go_to(ctx, sign_in, person.as_ref(), step)
}

async fn mail_link(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let NoFields {} = ctx.form().await?;
    let delivery = first::mail_link(ctx.lifecycle(), &account, ctx.now).await?;
    ctx.public_page("factors/sent.html", context! { delivery })
}

async fn show_link(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let Link { token } = ctx.query()?;
    Confirmation::open(ctx.core(), &token, &account, ctx.now).await?;
    let username = account.username;
    ctx.page("factors/confirm.html", context! { token, username })
}

async fn confirm(ctx: &RequestContext) -> Reply {
    let mut signed_in = ctx.signed_in().await?;
    let Link { token } = ctx.form().await?;
    let core = ctx.core();
    let link = Confirmation::open(core, &token, &signed_in.account, ctx.now).await?;
    link.complete(core, &mut signed_in, ctx.now).await?;
    ctx.store_session(&signed_in.session)?;
    Ok(see_other(OVERVIEW))
}
