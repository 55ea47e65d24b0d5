//! The start page, the search for accounts, and the audit trail.

use minijinja::context;
use serde::Deserialize;

use crate::{
    base::failure::{Failure, FieldErrors},
    lifecycle::staff::admin,
    services::audit,
    web::{Reply, RequestContext, dispatch::Routes},
};

const LINES_A_PAGE: usize = 100;

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin", start)
        .get("/admin/accounts", search)
        .get("/admin/audit", trail);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Query {
    q: String,
    skip: usize,
    notice: String,
}

async fn start(ctx: &RequestContext) -> Reply {
    ctx.admin_page(&ctx.manager().await?, "admin/start.html", context! {})
}

async fn search(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let Query { q, notice, .. } = ctx.query()?;
    let (accounts, has_more, errors) =
        match admin::search(ctx.core(), &staff.actor(), &q, ctx.now).await {
            Ok(found) => (found.accounts, found.has_more, FieldErrors::default()),
            Err(Failure::Fields(errors)) => (Vec::new(), false, errors),
            Err(failure) => return Err(failure.into()),
        };
    ctx.admin_page(
        &staff,
        "admin/accounts.html",
        context! { q, notice, accounts, has_more, errors },
    )
}

async fn trail(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let Query { q, skip, .. } = ctx.query()?;
    let all = audit::read(ctx.core(), &staff.actor(), &q, ctx.now).await?;
    let lines: Vec<_> = all.iter().skip(skip).take(LINES_A_PAGE).collect();
    let next = Some(skip.saturating_add(LINES_A_PAGE)).filter(|next| *next < all.len());
    ctx.admin_page(&staff, "admin/audit.html", context! { q, lines, next })
}
