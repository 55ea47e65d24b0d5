//! The attribute updater's form. Its results are streamed in the reply to the form itself, so they
//! need no script, and exist nowhere but in that reply.

use actix_web::{HttpResponse, web::Bytes};
use anyhow::Context;
use futures_util::{StreamExt, stream};
use minijinja::context;
use serde::Deserialize;

use crate::{
    accounts::rules::GENDERS,
    affiliations::countries,
    base::{bytes, failure::FieldErrors},
    directory::Account,
    provisioning::updater::{self, Round, agreement, form::Form},
    web::{
        Reply, RequestContext, dispatch::Routes, form::NoFields, routes::forms::redisplay,
        see_other,
    },
};

const WITHDRAWN: &str = "/account/contact?notice=withdrawn";

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/contact", show)
        .post("/account/contact", submit)
        .post("/account/contact/withdraw", withdraw);
}

#[derive(Deserialize)]
struct Query {
    notice: Option<String>,
}

async fn show(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let agrees = agreement::of(ctx.core(), &account.id).await?.is_some();
    let form = Form::of(&account, agrees);
    page(ctx, &account, &form, &FieldErrors::default()).await
}

async fn submit(ctx: &RequestContext) -> Reply {
    let form: Form = ctx.form().await?;
    let (core, account) = (ctx.core(), ctx.signed_in().await?.account);
    if form.picked.is_search() {
        return page(ctx, &account, &form, &FieldErrors::default()).await;
    }
    if !form.agrees() && agreement::of(core, &account.id).await?.is_some() {
        updater::withdraw(core, &account.id).await?;
        return Ok(see_other(WITHDRAWN));
    }
    match updater::send(ctx.provisioning(), &account, &form, ctx.now).await {
        Ok(round) => results(ctx, round),
        Err(failure) => {
            let again = async |errors: &FieldErrors| page(ctx, &account, &form, errors).await;
            redisplay(failure, again).await
        }
    }
}

async fn withdraw(ctx: &RequestContext) -> Reply {
    ctx.form::<NoFields>().await?;
    let account = ctx.signed_in().await?.account;
    updater::withdraw(ctx.core(), &account.id).await?;
    Ok(see_other(WITHDRAWN))
}

async fn page(ctx: &RequestContext, account: &Account, form: &Form, errors: &FieldErrors) -> Reply {
    let core = ctx.core();
    let agreement = agreement::of(core, &account.id).await?;
    let context = context! {
        form => form.details,
        agrees => form.agrees(),
        picker => form.picked.picker(core).await?,
        agreed_on => agreement.map(|it| it.since.date_naive()),
        is_waiting => updater::is_waiting(core, &account.id).await?,
        is_hard => account.verification.is_some(),
        genders => GENDERS,
        countries => countries::all(),
        notice => ctx.query::<Query>()?.notice,
        errors,
    };
    ctx.page("updater/form.html", context)
}

fn results(ctx: &RequestContext, round: Round) -> Reply {
    let (pages, placeholder) = (ctx.site.pages.get(), bytes::random_id());
    let context =
        context! { results => placeholder, count => round.facilities, look => ctx.look().shown };
    let whole = pages.render("updater/results.html", context)?;
    let (head, tail) = whole
        .split_once(&placeholder)
        .context("the template has no place for results")?;
    let rows = round
        .reports()
        .map(move |report| pages.render("updater/result.html", context! { report }));
    let parts = stream::iter([Ok(head.to_owned())])
        .chain(rows)
        .chain(stream::iter([Ok(tail.to_owned())]));
    Ok(HttpResponse::Ok()
        .content_type("text/html; charset=utf-8")
        // nginx would otherwise hold the results back until the slowest facility has answered.
        .insert_header(("x-accel-buffering", "no"))
        .streaming(parts.map(|part| part.map(Bytes::from))))
}
