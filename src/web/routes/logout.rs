//! Signing out.

use minijinja::context;

use crate::web::{Reply, Visit, dispatch::Routes, form::NoFields, see_other};

pub fn add(routes: &mut Routes) {
    routes.get("/logout", show).post("/logout", submit);
}

async fn show(visit: &Visit) -> Reply {
    let username = visit
        .session()
        .await?
        .map(|signed_in| signed_in.account.username);
    visit.page("signin/logout.html", context! { username })
}

async fn submit(visit: &Visit) -> Reply {
    visit.form::<NoFields>().await?;
    visit.end_session().await?;
    Ok(see_other("/logout"))
}
