//! Where a manager gives letters to coaches.

use minijinja::context;
use serde::Deserialize;

use super::{Query, case_actor, redirect_or_redisplay};
use crate::{
    base::failure::FieldErrors,
    directory::{Account, AccountId},
    portal::coaching::{cases, people},
    web::{Reply, RequestContext, dispatch::Routes, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/coaching/manage", overview)
        .get("/coaching/manage/case", show_case)
        .post("/coaching/manage/case", assign)
        .post("/coaching/manage/close", close);
}

async fn overview(ctx: &RequestContext) -> Reply {
    let manager = ctx.portal_manager().await?.account;
    let context = context! {
        cases => cases::of_manager(ctx.core(), &manager.id, ctx.now).await?,
        coaches => people::coaches_for(ctx.core(), &manager.id, ctx.now).await?,
        notice => ctx.query::<Query>()?.notice,
    };
    ctx.page("coaching/manage.html", context)
}

async fn case_page(
    ctx: &RequestContext,
    manager: &Account,
    id: &str,
    errors: &FieldErrors,
) -> Reply {
    let context = context! {
        case => cases::for_manager(ctx.core(), &manager.id, id, ctx.now).await?,
        coaches => people::coaches_for(ctx.core(), &manager.id, ctx.now).await?,
        errors,
    };
    ctx.page("coaching/manage_case.html", context)
}

async fn show_case(ctx: &RequestContext) -> Reply {
    let manager = ctx.portal_manager().await?.account;
    case_page(
        ctx,
        &manager,
        &ctx.query::<Query>()?.id,
        &FieldErrors::default(),
    )
    .await
}

async fn assign(ctx: &RequestContext) -> Reply {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Form {
        id: String,
        coach: String,
        seen: String,
    }
    let manager = ctx.portal_manager().await?.account;
    let Form { id, coach, seen } = ctx.form().await?;
    let assigned = case_actor(ctx, &manager)
        .assign(&id, &AccountId::new(&coach), &seen)
        .await;
    let again = async |errors: &_| case_page(ctx, &manager, &id, errors).await;
    redirect_or_redisplay(assigned, "/coaching/manage?notice=assigned", again).await
}

async fn close(ctx: &RequestContext) -> Reply {
    let manager = ctx.portal_manager().await?.account;
    let Query { id, .. } = ctx.form().await?;
    case_actor(ctx, &manager).close_as_manager(&id).await?;
    Ok(see_other("/coaching/manage?notice=closed"))
}
