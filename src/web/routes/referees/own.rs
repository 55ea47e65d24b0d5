//! A referee's own entry. Taking it over and leaving need no role: being listed is enough.

use minijinja::context;

use super::{SAVED, entry_form};
use crate::{
    directory::Role,
    failure::FieldErrors,
    portal::referees::{Facilities, Typed, own},
    web::{Reply, Visit, dispatch::Routes, form::NoFields, routes::coaching::conclude, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/referees/own", show)
        .post("/referees/own", save)
        .post("/referees/take-over", take_over)
        .post("/referees/leave", leave);
}

async fn page(visit: &Visit, entry: &Typed, errors: &FieldErrors) -> Reply {
    let facilities = Facilities::load(visit.centre(), visit.now).await?;
    visit.page("referees/own.html", context! { entry, facilities, errors })
}

async fn show(visit: &Visit) -> Reply {
    let account = visit.staff(|role| *role == Role::Referee).await?.account;
    page(
        visit,
        &own::draft(visit.centre(), &account).await?,
        &FieldErrors::default(),
    )
    .await
}

async fn save(visit: &Visit) -> Reply {
    let account = visit.staff(|role| *role == Role::Referee).await?.account;
    let typed = entry_form(visit).await?;
    let saved = own::save(visit.centre(), &account, &typed, visit.now).await;
    conclude(saved, SAVED, async |errors| {
        page(visit, &typed, errors).await
    })
    .await
}

async fn take_over(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    visit.form::<NoFields>().await?;
    own::take_over(visit.centre(), &account, visit.now).await?;
    Ok(see_other("/referees/own"))
}

async fn leave(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    visit.form::<NoFields>().await?;
    own::leave(visit.centre(), &account, visit.now).await?;
    Ok(see_other("/account?notice=left-referees"))
}
