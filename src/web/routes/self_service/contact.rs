//! The attribute updater's form. Its results are streamed in the reply to the form itself, so they
//! need no script, and exist nowhere but in that reply.

use actix_web::{HttpResponse, web::Bytes};
use anyhow::Context;
use futures_util::{StreamExt, stream};
use minijinja::context;
use serde::Deserialize;

use super::forms::refused;
use crate::{
    accounts::rules::GENDERS,
    affiliations::countries,
    bytes,
    directory::Account,
    failure::FieldErrors,
    updater::{self, Round, agreement, form::Form},
    web::{Reply, Visit, dispatch::Routes, form::NoFields, see_other},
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

async fn show(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    let agrees = agreement::of(visit.centre(), &account.id).await?.is_some();
    let form = Form::of(&account, agrees);
    page(visit, &account, &form, &FieldErrors::default()).await
}

async fn submit(visit: &Visit) -> Reply {
    let form: Form = visit.form().await?;
    let (centre, account) = (visit.centre(), visit.signed_in().await?.account);
    if form.picked.is_search() {
        return page(visit, &account, &form, &FieldErrors::default()).await;
    }
    if !form.agrees() && agreement::of(centre, &account.id).await?.is_some() {
        updater::withdraw(centre, &account.id).await?;
        return Ok(see_other(WITHDRAWN));
    }
    match updater::send(centre, &account, &form, visit.now).await {
        Ok(round) => results(visit, round),
        Err(failure) => {
            let again = async |errors: &FieldErrors| page(visit, &account, &form, errors).await;
            refused(failure, again).await
        }
    }
}

async fn withdraw(visit: &Visit) -> Reply {
    visit.form::<NoFields>().await?;
    let account = visit.signed_in().await?.account;
    updater::withdraw(visit.centre(), &account.id).await?;
    Ok(see_other(WITHDRAWN))
}

async fn page(visit: &Visit, account: &Account, form: &Form, errors: &FieldErrors) -> Reply {
    let centre = visit.centre();
    let agreement = agreement::of(centre, &account.id).await?;
    let context = context! {
        form => form.details,
        agrees => form.agrees(),
        picker => form.picked.picker(centre).await?,
        agreed_on => agreement.map(|it| it.since.date_naive()),
        is_waiting => updater::is_waiting(centre, &account.id).await?,
        is_hard => account.verification.is_some(),
        genders => GENDERS,
        countries => countries::all(),
        notice => visit.query::<Query>()?.notice,
        errors,
    };
    visit.page("updater/form.html", context)
}

fn results(visit: &Visit, round: Round) -> Reply {
    let (pages, gap) = (visit.site.pages.get(), bytes::random_id());
    let context =
        context! { results => gap, count => round.facilities, look => visit.look().shown };
    let whole = pages.render("updater/results.html", context)?;
    let (head, tail) = (whole.split_once(&gap)).context("the template has no place for results")?;
    let rows = (round.reports())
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
