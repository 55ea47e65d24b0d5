//! A person's own page, with the consents that this browser remembers.

use minijinja::context;
use serde::Deserialize;

use crate::{
    accounts::Summary,
    failure::Failure,
    federation::FacilityKey,
    web::{Reply, Visit, dispatch::Routes, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account", show)
        .post("/account/consents/withdraw", withdraw);
}

async fn show(visit: &Visit) -> Reply {
    /// The name of a sentence in the template, so that a link cannot put words on the page.
    #[derive(Deserialize)]
    struct Query {
        notice: Option<String>,
    }
    let account = visit.signed_in().await?.account;
    let mut consents = Vec::new();
    for (key, at) in visit.consents(&account.id).list() {
        let name = match visit.centre().known_facility(key, visit.now).await {
            Ok(facility) => facility.map(|facility| facility.name()),
            Err(Failure::Invalid(_)) => None,
            Err(failure) => return Err(failure.into()),
        };
        consents.push(context! { key, name, date => at.date_naive() });
    }
    let notice = visit.query::<Query>()?.notice;
    visit.page(
        "account/home.html",
        context! { account => Summary::of(&account), consents, notice },
    )
}

async fn withdraw(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        facility: FacilityKey,
    }
    let form: Form = visit.form().await?;
    let mut consents = visit.consents(&visit.signed_in().await?.account.id);
    consents.withdraw(&form.facility);
    visit.keep_consents(consents)?;
    Ok(see_other("/account?notice=withdrawn"))
}
