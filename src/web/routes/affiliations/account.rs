//! A person chooses, clears or requests their affiliation.

use minijinja::context;
use serde::Deserialize;

use super::{Query, redirect_or_redisplay};
use crate::{
    affiliations::{self, Details, Match, PickerFields, countries, requests},
    base::failure::FieldErrors,
    directory::Account,
    web::{Reply, RequestContext, dispatch::Routes, form::NoFields, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/affiliation", show)
        .post("/account/affiliation", choose)
        .post("/account/affiliation/clear", clear)
        .get("/account/affiliation/request", show_request)
        .post("/account/affiliation/request", request)
        .post("/account/affiliation/request/remove", remove_request);
}

async fn page(
    ctx: &RequestContext,
    account: &Account,
    picked: &PickerFields,
    errors: FieldErrors,
) -> Reply {
    let core = ctx.core();
    let current = match &account.affiliation {
        Some(id) => affiliations::resolve(core, id).await?,
        None => None,
    };
    let context = context! {
        current => current.as_ref().map(Match::of),
        picker => picked.picker(core).await?,
        requests => requests::of(core, &account.id).await?,
        notice => ctx.query::<Query>()?.notice,
        errors,
    };
    ctx.page("affiliations/choose.html", context)
}

async fn show(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    page(ctx, &account, &ctx.query()?, FieldErrors::default()).await
}

async fn choose(ctx: &RequestContext) -> Reply {
    let picked: PickerFields = ctx.form().await?;
    let (core, account) = (ctx.core(), ctx.signed_in().await?.account);
    let again = async |errors| page(ctx, &account, &picked, errors).await;
    if picked.is_search() {
        return again(FieldErrors::default()).await;
    }
    let chosen = async {
        let organisation = picked.organisation(core).await?;
        affiliations::choose(ctx.accounts(), &account.id, Some(&organisation)).await
    };
    redirect_or_redisplay(chosen.await, "/account/affiliation?notice=saved", again).await
}

async fn clear(ctx: &RequestContext) -> Reply {
    ctx.form::<NoFields>().await?;
    let account = ctx.signed_in().await?.account;
    affiliations::choose(ctx.accounts(), &account.id, None).await?;
    Ok(see_other("/account/affiliation?notice=cleared"))
}

fn request_page(ctx: &RequestContext, details: &Details, errors: FieldErrors) -> Reply {
    let context = context! { details, errors, countries => countries::all() };
    ctx.page("affiliations/request.html", context)
}

async fn show_request(ctx: &RequestContext) -> Reply {
    ctx.signed_in().await?;
    request_page(ctx, &Details::default(), FieldErrors::default())
}

async fn request(ctx: &RequestContext) -> Reply {
    let details: Details = ctx.form().await?;
    let account = ctx.signed_in().await?.account;
    let made = requests::make(ctx.core(), &account, &details, ctx.now).await;
    let again = async |errors| request_page(ctx, &details, errors);
    redirect_or_redisplay(made, "/account/affiliation?notice=requested", again).await
}

async fn remove_request(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        reference: String,
    }
    let form: Form = ctx.form().await?;
    let account = ctx.signed_in().await?.account;
    requests::remove(ctx.core(), &account.id, &form.reference).await?;
    Ok(see_other("/account/affiliation"))
}
