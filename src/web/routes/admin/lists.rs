//! The start page, the search for accounts, and the audit trail.

use minijinja::context;
use serde::Deserialize;

use crate::{
    audit,
    failure::{Failure, FieldErrors},
    web::{Reply, Visit, dispatch::Routes},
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

async fn start(visit: &Visit) -> Reply {
    visit.admin_page(&visit.manager().await?, "admin/start.html", context! {})
}

async fn search(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    let Query { q, notice, .. } = visit.query()?;
    let (accounts, has_more, errors) = match visit.acting_as(&staff).search(&q).await {
        Ok(found) => (found.accounts, found.has_more, FieldErrors::default()),
        Err(Failure::Fields(errors)) => (Vec::new(), false, errors),
        Err(failure) => return Err(failure.into()),
    };
    visit.admin_page(
        &staff,
        "admin/accounts.html",
        context! { q, notice, accounts, has_more, errors },
    )
}

async fn trail(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    let Query { q, skip, .. } = visit.query()?;
    let all = audit::read(visit.centre(), &staff.actor(), &q, visit.now).await?;
    let lines: Vec<_> = all.iter().skip(skip).take(LINES_A_PAGE).collect();
    let next = Some(skip.saturating_add(LINES_A_PAGE)).filter(|next| *next < all.len());
    visit.admin_page(&staff, "admin/audit.html", context! { q, lines, next })
}
