//! A beamline expert's page.

use minijinja::context;
use serde::Deserialize;

use super::{Query, redirect_or_redisplay, unsent};
use crate::{
    base::failure::FieldErrors,
    directory::{Account, Role},
    portal::coaching::{experts, people, questions},
    web::{
        Reply, RequestContext, Stop, dispatch::Routes, form::NoFields, routes::forms::Link,
        see_other,
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/coaching/expert", show)
        .post("/coaching/expert", describe)
        .post("/coaching/expert/answer", answer)
        .get("/coaching/expert/join", show_invitation)
        .post("/coaching/expert/join", join)
        .post("/coaching/expert/leave", leave);
}

async fn expert(ctx: &RequestContext) -> Result<Account, Stop> {
    Ok(ctx
        .staff(|role| matches!(role, Role::Expert(_)))
        .await?
        .account)
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    id: String,
    answer: String,
    beamlines: Option<String>,
}

async fn page(ctx: &RequestContext, expert: &Account, form: &Form, errors: &FieldErrors) -> Reply {
    let profile = people::profile(ctx.core(), &expert.id).await?;
    let context = context! {
        questions => questions::of_expert(ctx.core(), &expert.id, ctx.now).await?,
        beamlines => form.beamlines.as_ref().unwrap_or(&profile.beamlines),
        typed => context! { id => form.id, answer => form.answer },
        notice => ctx.query::<Query>()?.notice,
        errors,
    };
    ctx.page("coaching/expert.html", context)
}

async fn show(ctx: &RequestContext) -> Reply {
    page(
        ctx,
        &expert(ctx).await?,
        &Form::default(),
        &FieldErrors::default(),
    )
    .await
}

async fn describe(ctx: &RequestContext) -> Reply {
    let expert = expert(ctx).await?;
    let form: Form = ctx.form().await?;
    let beamlines = form.beamlines.as_deref().unwrap_or_default();
    let saved = people::describe_expert(ctx.core(), &expert.id, beamlines).await;
    let again = async |errors: &_| page(ctx, &expert, &form, errors).await;
    redirect_or_redisplay(saved, "/coaching/expert?notice=saved", again).await
}

async fn answer(ctx: &RequestContext) -> Reply {
    if let Some(page) = unsent::page(ctx).await? {
        return Ok(page);
    }
    let expert = expert(ctx).await?;
    let form: Form = ctx.form().await?;
    let sent = questions::answer(ctx.portal(), &expert.id, &form.id, &form.answer, ctx.now).await;
    let again = async |errors: &_| page(ctx, &expert, &form, errors).await;
    let page = redirect_or_redisplay(sent, "/coaching/expert?notice=sent", again).await;
    unsent::if_gone(ctx, &form.answer, page)
}

async fn show_invitation(ctx: &RequestContext) -> Reply {
    let username = ctx.signed_in().await?.account.username;
    let Link { token } = ctx.query()?;
    let facility = experts::inviting_facility(ctx.portal(), &token, ctx.now).await?;
    ctx.page("coaching/join.html", context! { username, facility, token })
}

async fn join(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let Link { token } = ctx.form().await?;
    experts::accept(ctx.portal(), &account, &token, ctx.now).await?;
    Ok(see_other("/coaching/expert"))
}

async fn leave(ctx: &RequestContext) -> Reply {
    let expert = expert(ctx).await?;
    ctx.form::<NoFields>().await?;
    experts::step_down(ctx.portal(), &expert, ctx.now).await?;
    Ok(see_other("/account?notice=saved"))
}
