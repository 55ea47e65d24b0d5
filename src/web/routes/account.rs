//! A person's own page: their details, what they can do, and the consents that this browser remembers.

use minijinja::context;
use serde::Deserialize;

use crate::{
    accounts::Summary,
    affiliations,
    connectors::hand_off,
    directory::Role,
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
        if let Some(name) = hand_off::title_by_key(visit.centre(), key).await? {
            consents.push(context! { key, name, date => at.date_naive() });
            continue;
        }
        let name = match visit.centre().known_facility(key, visit.now).await {
            Ok(facility) => facility.map(|facility| facility.name()),
            Err(Failure::Invalid(_)) => None,
            Err(failure) => return Err(failure.into()),
        };
        consents.push(context! { key, name, date => at.date_naive() });
    }
    let notice = visit.query::<Query>()?.notice;
    let affiliation = match &account.affiliation {
        Some(id) => affiliations::name(visit.centre(), id).await?,
        None => None,
    };
    let verified_by = match &account.verification {
        Some(verified) => {
            Some((visit.centre().facility_name(&verified.facility, visit.now)).await?)
        }
        None => None,
    };
    let has_role = |wanted: fn(&Role) -> bool| account.roles.iter().any(wanted);
    let context = context! {
        account => Summary::of(&account),
        birthdate => account.birthdate,
        orcid => account.orcid,
        has_factor => account.has_factor(),
        wants_news => account.wants_news,
        is_officer => has_role(|role| matches!(role, Role::Officer(_))),
        is_manager => has_role(|role| matches!(role, Role::Admin | Role::Manager)),
        affiliation,
        verified_by,
        consents,
        notice,
    };
    visit.page("account/home.html", context)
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
