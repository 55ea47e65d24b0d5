//! The page on which a person gets a code to show to a user officer.

use minijinja::context;

use crate::{
    directory::Account,
    lifecycle::staff::code,
    web::{Reply, RequestContext, dispatch::Routes, form::NoFields},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/verification", show)
        .post("/account/verification", issue);
}

async fn show(ctx: &RequestContext) -> Reply {
    page(ctx, &ctx.signed_in().await?.account, None).await
}

async fn issue(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let NoFields {} = ctx.form().await?;
    let code = code::issue(ctx.core(), &account.id, ctx.now).await?;
    page(ctx, &account, Some(code)).await
}

async fn page(ctx: &RequestContext, account: &Account, code: Option<String>) -> Reply {
    let verified = ctx.verification_of(account).await?;
    ctx.page(
        "office/code.html",
        context! { code, verified, minutes => code::LIFETIME.num_minutes() },
    )
}
