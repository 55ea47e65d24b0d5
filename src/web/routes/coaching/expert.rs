//! A beamline expert's page.

use minijinja::context;
use serde::Deserialize;

use super::{Query, conclude, unsent};
use crate::{
    directory::{Account, Role},
    failure::FieldErrors,
    portal::coaching::{experts, people, questions},
    web::{
        Reply, Stop, Visit, dispatch::Routes, form::NoFields, routes::self_service::forms::Link,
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

async fn expert(visit: &Visit) -> Result<Account, Stop> {
    Ok(visit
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

async fn page(visit: &Visit, expert: &Account, form: &Form, errors: &FieldErrors) -> Reply {
    let profile = people::profile(visit.centre(), &expert.id).await?;
    let context = context! {
        questions => questions::of_expert(visit.centre(), &expert.id, visit.now).await?,
        beamlines => form.beamlines.as_ref().unwrap_or(&profile.beamlines),
        typed => context! { id => form.id, answer => form.answer },
        notice => visit.query::<Query>()?.notice,
        errors,
    };
    visit.page("coaching/expert.html", context)
}

async fn show(visit: &Visit) -> Reply {
    page(
        visit,
        &expert(visit).await?,
        &Form::default(),
        &FieldErrors::default(),
    )
    .await
}

async fn describe(visit: &Visit) -> Reply {
    let expert = expert(visit).await?;
    let form: Form = visit.form().await?;
    let beamlines = form.beamlines.as_deref().unwrap_or_default();
    let saved = people::describe_expert(visit.centre(), &expert.id, beamlines).await;
    let again = async |errors: &_| page(visit, &expert, &form, errors).await;
    conclude(saved, "/coaching/expert?notice=saved", again).await
}

async fn answer(visit: &Visit) -> Reply {
    if let Some(page) = unsent::page(visit).await? {
        return Ok(page);
    }
    let expert = expert(visit).await?;
    let form: Form = visit.form().await?;
    let sent = questions::answer(
        visit.centre(),
        &expert.id,
        &form.id,
        &form.answer,
        visit.now,
    )
    .await;
    let again = async |errors: &_| page(visit, &expert, &form, errors).await;
    let page = conclude(sent, "/coaching/expert?notice=sent", again).await;
    unsent::if_gone(visit, &form.answer, page)
}

async fn show_invitation(visit: &Visit) -> Reply {
    let username = visit.signed_in().await?.account.username;
    let Link { token } = visit.query()?;
    let facility = experts::inviting(visit.centre(), &token, visit.now).await?;
    visit.page("coaching/join.html", context! { username, facility, token })
}

async fn join(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    let Link { token } = visit.form().await?;
    experts::accept(visit.centre(), &account, &token, visit.now).await?;
    Ok(see_other("/coaching/expert"))
}

async fn leave(visit: &Visit) -> Reply {
    let expert = expert(visit).await?;
    visit.form::<NoFields>().await?;
    experts::step_down(visit.centre(), &expert, visit.now).await?;
    Ok(see_other("/account?notice=saved"))
}
