//! A person's own page: their details, what they can do, and the consents that this browser
//! remembers.

use minijinja::context;
use serde::Deserialize;

use crate::{
    accounts::Summary,
    affiliations,
    base::failure::Failure,
    directory::Role,
    parties::{PartyKey, service},
    web::{Reply, RequestContext, dispatch::Routes, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account", show)
        .post("/account/consents/withdraw", withdraw);
}

async fn show(ctx: &RequestContext) -> Reply {
    /// `notice` names a sentence in the template, so that a link cannot put words on the page.
    #[derive(Deserialize)]
    struct Query {
        notice: Option<String>,
    }
    let account = ctx.signed_in().await?.account;
    let mut consents = Vec::new();
    for (key, at) in ctx.consents(&account.id).list() {
        if let Some(name) = service::title_by_key(ctx.core(), key).await? {
            consents.push(context! { key, name, date => at.date_naive() });
            continue;
        }
        let name = match ctx.parties().known_facility(key, ctx.now).await {
            Ok(facility) => facility.map(|facility| facility.name()),
            Err(Failure::Invalid(_)) => None,
            Err(failure) => return Err(failure.into()),
        };
        consents.push(context! { key, name, date => at.date_naive() });
    }
    let notice = ctx.query::<Query>()?.notice;
    let affiliation = match &account.affiliation {
        Some(id) => affiliations::name(ctx.core(), id).await?,
        None => None,
    };
    let verified_by = match &account.verification {
        Some(verified) => Some(
            ctx.parties()
                .facility_name(&verified.facility, ctx.now)
                .await?,
        ),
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
    ctx.page("account/home.html", context)
}

async fn withdraw(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        facility: PartyKey,
    }
    let form: Form = ctx.form().await?;
    let mut consents = ctx.consents(&ctx.signed_in().await?.account.id);
    consents.withdraw(&form.facility);
    ctx.store_consents(consents)?;
    Ok(see_other("/account?notice=withdrawn"))
}
