//! Changing the mail address.

use minijinja::context;
use serde::Deserialize;

use crate::{
    base::{failure::FieldErrors, secret::Secret},
    directory::Account,
    lifecycle::self_service::address::{self, Change},
    web::{
        Reply, RequestContext,
        dispatch::Routes,
        routes::forms::{Link, reauthenticate, redisplay},
        see_other,
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/mail", show)
        .post("/account/mail", submit)
        .get("/account/mail/confirm", show_link)
        .post("/account/mail/confirm", confirm);
}

async fn show(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    page(ctx, &account, "", &FieldErrors::default())
}

async fn submit(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        mail: String,
        password: Secret,
    }
    let Form { mail, password } = ctx.form().await?;
    let account = ctx.signed_in().await?.account;
    let requested = async {
        let reauthenticated = reauthenticate(ctx, &account, &password).await?;
        address::request(ctx.lifecycle(), reauthenticated, &mail, ctx.now).await
    };
    match requested.await {
        Ok(None) => Ok(see_other("/account?notice=mail")),
        Ok(delivery) => ctx.public_page("account/mail_sent.html", context! { delivery, mail }),
        Err(failure) => redisplay(failure, async |errors| page(ctx, &account, &mail, errors)).await,
    }
}

fn page(ctx: &RequestContext, account: &Account, mail: &str, errors: &FieldErrors) -> Reply {
    let current = account.address();
    ctx.page("account/mail.html", context! { current, mail, errors })
}

async fn show_link(ctx: &RequestContext) -> Reply {
    let Link { token } = ctx.query()?;
    let account = ctx.signed_in().await?.account;
    let username = account.username.clone();
    let change = Change::open(ctx.core(), &token, account, ctx.now).await?;
    ctx.page(
        "account/mail_confirm.html",
        context! { token, username, mail => change.address() },
    )
}

async fn confirm(ctx: &RequestContext) -> Reply {
    let Link { token } = ctx.form().await?;
    let account = ctx.signed_in().await?.account;
    let change = Change::open(ctx.core(), &token, account, ctx.now).await?;
    change.complete(ctx.lifecycle(), ctx.now).await?;
    Ok(see_other("/account?notice=mail"))
}
