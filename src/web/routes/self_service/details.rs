//! Editing one's details, and downloading all of one's data.

use minijinja::context;

use crate::{
    accounts::rules::GENDERS,
    base::failure::{Failure, FieldErrors},
    directory::Account,
    lifecycle::{export, self_service::details::Details},
    web::{
        Reply, RequestContext,
        dispatch::Routes,
        routes::forms::{download, redisplay},
        see_other,
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/details", show)
        .post("/account/details", submit)
        .get("/account/data", data);
}

async fn show(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let form = Details::of(&account);
    page(ctx, &account, &form, &FieldErrors::default())
}

async fn submit(ctx: &RequestContext) -> Reply {
    let form: Details = ctx.form().await?;
    let account = ctx.signed_in().await?.account;
    match form.save(ctx.lifecycle(), &account.id, ctx.now).await {
        Ok(()) => Ok(see_other("/account?notice=saved")),
        Err(failure) => redisplay(failure, async |errors| page(ctx, &account, &form, errors)).await,
    }
}

fn page(ctx: &RequestContext, account: &Account, form: &Details, errors: &FieldErrors) -> Reply {
    let context = context! {
        form,
        errors,
        genders => GENDERS,
        is_hard => account.verification.is_some(),
        has_birthdate => account.birthdate.is_some(),
    };
    ctx.page("account/details.html", context)
}

async fn data(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let data = export::my_data(ctx.core(), &account, ctx.now).await?;
    let json = serde_json::to_vec_pretty(&data).map_err(Failure::internal)?;
    Ok(download("my-data.json", "application/json", json))
}
