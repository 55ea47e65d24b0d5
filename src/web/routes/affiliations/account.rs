//! A person chooses, clears or requests their affiliation.

use minijinja::context;
use serde::Deserialize;

use super::{Query, conclude};
use crate::{
    affiliations::{self, Details, Match, Picked, countries, requests},
    directory::Account,
    failure::FieldErrors,
    web::{Reply, Visit, dispatch::Routes, form::NoFields, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/affiliation", show)
        .post("/account/affiliation", choose)
        .post("/account/affiliation/clear", clear)
        .get("/account/affiliation/request", show_request)
        .post("/account/affiliation/request", request)
        .post("/account/affiliation/request/remove", remove_request);
}

async fn page(visit: &Visit, account: &Account, picked: &Picked, errors: FieldErrors) -> Reply {
    let centre = visit.centre();
    let current = match &account.affiliation {
        Some(id) => affiliations::resolve(centre, id).await?,
        None => None,
    };
    let context = context! {
        current => current.as_ref().map(Match::of),
        picker => picked.picker(centre).await?,
        requests => requests::of(centre, &account.id).await?,
        notice => visit.query::<Query>()?.notice,
        errors,
    };
    visit.page("affiliations/choose.html", context)
}

async fn show(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    page(visit, &account, &visit.query()?, FieldErrors::default()).await
}

async fn choose(visit: &Visit) -> Reply {
    let picked: Picked = visit.form().await?;
    let (centre, account) = (visit.centre(), visit.signed_in().await?.account);
    let again = async |errors| page(visit, &account, &picked, errors).await;
    if picked.is_search() {
        return again(FieldErrors::default()).await;
    }
    let chosen = async {
        let organisation = picked.organisation(centre).await?;
        affiliations::choose(centre, &account.id, Some(&organisation)).await
    };
    conclude(chosen.await, "/account/affiliation?notice=saved", again).await
}

async fn clear(visit: &Visit) -> Reply {
    visit.form::<NoFields>().await?;
    let account = visit.signed_in().await?.account;
    affiliations::choose(visit.centre(), &account.id, None).await?;
    Ok(see_other("/account/affiliation?notice=cleared"))
}

fn request_page(visit: &Visit, details: &Details, errors: FieldErrors) -> Reply {
    let context = context! { details, errors, countries => countries::all() };
    visit.page("affiliations/request.html", context)
}

async fn show_request(visit: &Visit) -> Reply {
    visit.signed_in().await?;
    request_page(visit, &Details::default(), FieldErrors::default())
}

async fn request(visit: &Visit) -> Reply {
    let details: Details = visit.form().await?;
    let account = visit.signed_in().await?.account;
    let made = requests::make(visit.centre(), &account, &details, visit.now).await;
    let again = async |errors| request_page(visit, &details, errors);
    conclude(made, "/account/affiliation?notice=requested", again).await
}

async fn remove_request(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        reference: String,
    }
    let form: Form = visit.form().await?;
    let account = visit.signed_in().await?.account;
    requests::remove(visit.centre(), &account.id, &form.reference).await?;
    Ok(see_other("/account/affiliation"))
}
