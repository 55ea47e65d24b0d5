//! A person's own groups.

use minijinja::context;
use serde::Deserialize;

use super::done;
use crate::{
    accounts::Summary,
    provisioning::dataverse::{group::Group, membership, report},
    web::{Reply, RequestContext, dispatch::Routes, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/groups", show)
        .post("/account/groups/accept", accept)
        .post("/account/groups/leave", leave);
}

#[derive(Deserialize)]
struct Form {
    group: String,
}

async fn show(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let context = context! {
        groups => report::own(ctx.core(), &account.id).await?,
        account => Summary::of(&account),
        done => done(ctx),
    };
    ctx.page("account/groups.html", context)
}

async fn accept(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let group = Group::find(ctx.core(), &ctx.form::<Form>().await?.group).await?;
    membership::accept(ctx.core(), &group, &account.id, ctx.now).await?;
    Ok(see_other("/account/groups?done=accepted"))
}

async fn leave(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let group = Group::find(ctx.core(), &ctx.form::<Form>().await?.group).await?;
    membership::leave(ctx.core(), &group, &account.id).await?;
    Ok(see_other("/account/groups?done=left"))
}
