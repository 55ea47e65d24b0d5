//! Reading, searching and exporting the list.

use actix_web::http::StatusCode;
use minijinja::context;

use super::Query;
use crate::{
    directory::{Account, Role},
    portal::referees::{self, Facilities, manage, own},
    web::{Reply, ReplyExt, RequestContext, dispatch::Routes, routes::forms::download},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/referees", show)
        .post("/referees/export", export);
}

fn may_export(role: &Role) -> bool {
    matches!(role, Role::Manager | Role::Management(_))
}

fn may_read(role: &Role) -> bool {
    may_export(role) || *role == Role::Referee
}

async fn show(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    if !account.roles.iter().any(may_read) {
        return page_without_role(ctx, &account).await;
    }
    let (core, account) = (ctx.core(), ctx.staff(may_read).await?.account);
    let Query {
        q,
        facility,
        notice,
        ..
    } = ctx.query()?;
    let is_manager = account.roles.contains(&Role::Manager);
    let context = context! {
        referees => referees::search(core, &q, &facility).await?,
        facilities => Facilities::load(ctx.portal(), ctx.now).await?,
        own => own::find(core, &account).await?,
        unlisted => if is_manager { manage::unlisted(core).await? } else { Vec::new() },
        is_referee => account.roles.contains(&Role::Referee),
        may_export => account.roles.iter().any(may_export),
        is_manager,
        q,
        facility,
        notice,
    };
    ctx.page("referees/list.html", context)
}

/// Renders the page for someone without a role, who sees their own entry, if they have one, and no
/// other.
async fn page_without_role(ctx: &RequestContext, account: &Account) -> Reply {
    let own = own::find(ctx.core(), account).await?;
    let status = if own.is_some() {
        StatusCode::OK
    } else {
        StatusCode::FORBIDDEN
    };
    let facilities = Facilities::load(ctx.portal(), ctx.now).await?;
    ctx.page("referees/outside.html", context! { own, facilities })
        .with_status(status)
}

async fn export(ctx: &RequestContext) -> Reply {
    let staff = ctx.staff(may_export).await?;
    let Query { q, facility, .. } = ctx.form().await?;
    let csv = manage::export(ctx.portal(), &staff.actor(), &q, &facility, ctx.now).await?;
    Ok(download("referees.csv", "text/csv; charset=utf-8", csv))
}
