//! The user officer's pages: enter a code, compare with the ID document, print the record.

use minijinja::context;
use serde::Deserialize;

use crate::{
    accounts::{
        factors,
        rules::GENDERS,
        staff::{
            Details,
            desk::{self, Document, Visitor},
        },
    },
    directory::{Account, Role},
    failure::FieldErrors,
    web::{
        Reply, Stop, Visit, dispatch::Routes, routes::self_service::forms::refused, see_other,
        with_query,
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/office", start)
        .post("/office", enter_code)
        .get("/office/person", person)
        .post("/office/verify", verify)
        .post("/office/revoke", revoke)
        .post("/office/reset-factors", reset_factors)
        .get("/office/record", record);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Start {
    code: String,
    facility: String,
    notice: String,
}

#[derive(Deserialize)]
struct Viewing {
    view: String,
    #[serde(flatten)]
    document: Document,
}

async fn officer(visit: &Visit) -> Result<Account, Stop> {
    Ok(visit
        .staff(|role| matches!(role, Role::Officer(_)))
        .await?
        .account)
}

async fn start(visit: &Visit) -> Reply {
    let officer = officer(visit).await?;
    start_page(visit, &officer, &visit.query()?, &FieldErrors::default()).await
}

async fn enter_code(visit: &Visit) -> Reply {
    let officer = officer(visit).await?;
    let form: Start = visit.form().await?;
    match desk::open(
        visit.centre(),
        &officer,
        &form.facility,
        &form.code,
        visit.now,
    )
    .await
    {
        Ok(view) => Ok(see_other(&with_query("/office/person", "view", &view))),
        Err(failure) => {
            let show = async |errors: &_| start_page(visit, &officer, &form, errors).await;
            refused(failure, show).await
        }
    }
}

async fn start_page(visit: &Visit, officer: &Account, form: &Start, errors: &FieldErrors) -> Reply {
    let mut facilities = Vec::new();
    for entity_id in desk::facilities(officer) {
        let name = visit.centre().facility_name(entity_id, visit.now).await?;
        facilities.push(context! { entity_id, name });
    }
    let context = context! { facilities, errors, code => form.code, chosen => form.facility, notice => form.notice };
    visit.page("office/start.html", context)
}

async fn person(visit: &Visit) -> Reply {
    let officer = officer(visit).await?;
    let Viewing { view, .. } = visit.query()?;
    let visitor = Visitor::behind(visit.centre(), &officer, &view, visit.now).await?;
    let form = Viewing {
        view,
        document: Document::expected_of(&visitor.account),
    };
    person_page(visit, &visitor, &form, &FieldErrors::default()).await
}

async fn verify(visit: &Visit) -> Reply {
    let officer = officer(visit).await?;
    let form: Viewing = visit.form().await?;
    let visitor = Visitor::behind(visit.centre(), &officer, &form.view, visit.now).await?;
    match visitor
        .verify(visit.centre(), &form.document, visit.now)
        .await
    {
        Ok(()) => Ok(see_other(&with_query("/office/record", "view", &form.view))),
        Err(failure) => {
            let show = async |errors: &_| person_page(visit, &visitor, &form, errors).await;
            refused(failure, show).await
        }
    }
}

/// Which facility verified the person before is not this officer's business.
async fn person_page(
    visit: &Visit,
    visitor: &Visitor,
    form: &Viewing,
    errors: &FieldErrors,
) -> Reply {
    let account = &visitor.account;
    let context = context! {
        username => account.username,
        facility => visit.centre().facility_name(&visitor.verification.facility, visit.now).await?,
        verified_on => account.verification.as_ref().map(|verified| verified.at.date_naive()),
        view => form.view,
        document => form.document,
        reset_only => visitor.reset_only,
        can_reset => factors::can_be_reset(visit.centre(), account, visit.now).await?,
        obstacle => visitor.obstacle_to_reset(),
        full_name => account.full_name(),
        birthdate => account.birthdate,
        genders => GENDERS,
        errors,
    };
    visit.page("office/person.html", context)
}

async fn revoke(visit: &Visit) -> Reply {
    let officer = officer(visit).await?;
    let Viewing { view, .. } = visit.form().await?;
    let visitor = Visitor::behind(visit.centre(), &officer, &view, visit.now).await?;
    visitor.revoke(visit.centre(), visit.now).await?;
    Ok(see_other("/office?notice=revoked"))
}

async fn reset_factors(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        view: String,
        matches: Option<String>,
    }
    let officer = officer(visit).await?;
    let Form { view, matches } = visit.form().await?;
    let visitor = Visitor::behind(visit.centre(), &officer, &view, visit.now).await?;
    match visitor
        .reset_factors(visit.centre(), matches.is_some(), visit.now)
        .await
    {
        Ok(()) => Ok(see_other("/office?notice=reset")),
        Err(failure) => {
            let document = Document::expected_of(&visitor.account);
            let form = Viewing { view, document };
            let show = async |errors: &_| person_page(visit, &visitor, &form, errors).await;
            refused(failure, show).await
        }
    }
}

async fn record(visit: &Visit) -> Reply {
    let officer = officer(visit).await?;
    let Viewing { view, .. } = visit.query()?;
    let visitor = Visitor::behind(visit.centre(), &officer, &view, visit.now).await?;
    if !visitor.is_verified_in_this_view() {
        return Ok(see_other(&with_query("/office/person", "view", &view)));
    }
    let context = context! {
        person => Details::of(&visitor.account),
        officer => Details::of(&officer),
        verified => visit.verification_of(&visitor.account).await?,
        view,
    };
    visit.public_page("office/record.html", context)
}
