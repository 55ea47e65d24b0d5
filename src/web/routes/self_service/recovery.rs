//! A forgotten password or username.

use minijinja::context;
use serde::Deserialize;

use super::forms::{Link, LinkWithPassword, refused};
use crate::{
    accounts::self_service::recovery::{self, Reset},
    failure::FieldErrors,
    web::{Reply, Visit, dispatch::Routes, routes::registration::onward},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/recover", show)
        .post("/recover", submit)
        .get("/recover/reset", show_reset)
        .post("/recover/reset", reset);
}

async fn show(visit: &Visit) -> Reply {
    onward::remember(visit).await?;
    page(visit, "", &FieldErrors::default())
}

async fn submit(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        #[serde(alias = "mail")]
        username: String,
    }
    let Form { username } = visit.form().await?;
    match recovery::request(visit.centre(), &username, visit.address(), visit.now).await {
        Ok(delivery) => visit.public_page("recovery/sent.html", context! { delivery }),
        Err(failure) => refused(failure, async |errors| page(visit, &username, errors)).await,
    }
}

fn page(visit: &Visit, username: &str, errors: &FieldErrors) -> Reply {
    visit.page("recovery/form.html", context! { username, errors })
}

async fn show_reset(visit: &Visit) -> Reply {
    let Link { token } = visit.query()?;
    let account = Reset::open(visit.centre(), &token, visit.now)
        .await?
        .account;
    reset_page(visit, &token, &account.username, &FieldErrors::default())
}

async fn reset(visit: &Visit) -> Reply {
    let LinkWithPassword { token, password } = visit.form().await?;
    let reset = Reset::open(visit.centre(), &token, visit.now).await?;
    let (id, username) = (reset.account.id.clone(), reset.account.username.clone());
    if let Err(failure) = reset.complete(visit.centre(), &password, visit.now).await {
        let show = async |errors: &_| reset_page(visit, &token, &username, errors);
        return refused(failure, show).await;
    }
    // The wrong guesses that led here must not keep the person out now.
    visit.note_known(&id)?;
    let flow = onward::take_flow(visit);
    visit.public_page("recovery/done.html", context! { username, flow })
}

fn reset_page(visit: &Visit, token: &str, username: &str, errors: &FieldErrors) -> Reply {
    visit.page("recovery/reset.html", context! { token, username, errors })
}
