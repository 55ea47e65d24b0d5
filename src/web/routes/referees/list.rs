//! Reading, searching and exporting the list.

use actix_web::http::StatusCode;
use minijinja::context;

use super::Query;
use crate::{
    directory::{Account, Role},
    portal::referees::{self, Facilities, manage, own},
    web::{Reply, Visit, dispatch::Routes, routes::self_service::forms::download, visit::ReplyExt},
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

async fn show(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    if !account.roles.iter().any(may_read) {
        return outside(visit, &account).await;
    }
    let (centre, account) = (visit.centre(), visit.staff(may_read).await?.account);
    let Query {
        q,
        facility,
        notice,
        ..
    } = visit.query()?;
    let is_manager = account.roles.contains(&Role::Manager);
    let context = context! {
        referees => referees::search(centre, &q, &facility).await?,
        facilities => Facilities::load(centre, visit.now).await?,
        own => own::find(centre, &account).await?,
        unlisted => if is_manager { manage::unlisted(centre).await? } else { Vec::new() },
        is_referee => account.roles.contains(&Role::Referee),
        may_export => account.roles.iter().any(may_export),
        is_manager,
        q,
        facility,
        notice,
    };
    visit.page("referees/list.html", context)
}

/// Someone without a role sees their own entry, if they have one, and no other.
async fn outside(visit: &Visit, account: &Account) -> Reply {
    let own = own::find(visit.centre(), account).await?;
    let status = if own.is_some() {
        StatusCode::OK
    } else {
        StatusCode::FORBIDDEN
    };
    let facilities = Facilities::load(visit.centre(), visit.now).await?;
    visit
        .page("referees/outside.html", context! { own, facilities })
        .with_status(status)
}

async fn export(visit: &Visit) -> Reply {
    let staff = visit.staff(may_export).await?;
    let Query { q, facility, .. } = visit.form().await?;
    let csv = manage::export(&visit.acting_as(&staff), &q, &facility).await?;
    Ok(download("referees.csv", "text/csv; charset=utf-8", csv))
}
