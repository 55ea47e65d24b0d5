//! A referee's own entry. Taking it over and leaving need no role: being listed is enough.

use minijinja::context;

use super::{SAVED, entry_form};
use crate::{
    base::failure::FieldErrors,
    directory::Role,
    portal::referees::{DetailsForm, Facilities, own},
    web::{
        Reply, RequestContext, dispatch::Routes, form::NoFields,
        routes::coaching::redirect_or_redisplay, see_other,
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/referees/own", show)
        .post("/referees/own", save)
        .post("/referees/take-over", take_over)
        .post("/referees/leave", leave);
}

async fn page(ctx: &RequestContext, entry: &DetailsForm, errors: &FieldErrors) -> Reply {
    let facilities = Facilities::load(ctx.portal(), ctx.now).await?;
    ctx.page("referees/own.html", context! { entry, facilities, errors })
}

async fn show(ctx: &RequestContext) -> Reply {
    let account = ctx.staff(|role| *role == Role::Referee).await?.account;
    page(
        ctx,
        &own::draft(ctx.core(), &account).await?,
        &FieldErrors::default(),
    )
    .await
}

async fn save(ctx: &RequestContext) -> Reply {
    let account = ctx.staff(|role| *role == Role::Referee).await?.account;
    let typed = entry_form(ctx).await?;
    let saved = own::save(ctx.portal(), &account, &typed, ctx.now).await;
    redirect_or_redisplay(saved, SAVED, async |errors| page(ctx, &typed, errors).await).await
}

async fn take_over(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    ctx.form::<NoFields>().await?;
    own::take_over(ctx.portal(), &account, ctx.now).await?;
    Ok(see_other("/referees/own"))
}

async fn leave(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    ctx.form::<NoFields>().await?;
    own::leave(ctx.portal(), &account, ctx.now).await?;
    Ok(see_other("/account?notice=left-referees"))
}
