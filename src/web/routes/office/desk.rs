//! The user officer's pages: enter a code, compare with the ID document, print the record.

use minijinja::context;
use serde::Deserialize;

use crate::{
    accounts::rules::GENDERS,
    base::failure::FieldErrors,
    directory::{Account, Role},
    lifecycle::{
        factors,
        staff::{
            Details,
            desk::{self, Document, OfficeView},
        },
    },
    web::{
        Reply, RequestContext, Stop, dispatch::Routes, routes::forms::redisplay, see_other,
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

async fn officer(ctx: &RequestContext) -> Result<Account, Stop> {
    Ok(ctx
        .staff(|role| matches!(role, Role::Officer(_)))
        .await?
        .account)
}

async fn start(ctx: &RequestContext) -> Reply {
    let officer = officer(ctx).await?;
    start_page(ctx, &officer, &ctx.query()?, &FieldErrors::default()).await
}

async fn enter_code(ctx: &RequestContext) -> Reply {
    let officer = officer(ctx).await?;
    let form: Start = ctx.form().await?;
    match desk::open(
        ctx.lifecycle(),
        &officer,
        &form.facility,
        &form.code,
        ctx.now,
    )
    .await
    {
        Ok(view) => Ok(see_other(&with_query("/office/person", "view", &view))),
        Err(failure) => {
            let show = async |errors: &_| start_page(ctx, &officer, &form, errors).await;
            redisplay(failure, show).await
        }
    }
}

async fn start_page(
    ctx: &RequestContext,
    officer: &Account,
    form: &Start,
    errors: &FieldErrors,
) -> Reply {
    let mut facilities = Vec::new();
    for entity_id in desk::facilities(officer) {
        let name = ctx.parties().facility_name(entity_id, ctx.now).await?;
        facilities.push(context! { entity_id, name });
    }
    let context = context! { facilities, errors, code => form.code, chosen => form.facility, notice => form.notice };
    ctx.page("office/start.html", context)
}

async fn person(ctx: &RequestContext) -> Reply {
    let officer = officer(ctx).await?;
    let Viewing { view, .. } = ctx.query()?;
    let visitor = OfficeView::from_token(ctx.core(), &officer, &view, ctx.now).await?;
    let form = Viewing {
        view,
        document: Document::expected_of(&visitor.account),
    };
    person_page(ctx, &visitor, &form, &FieldErrors::default()).await
}

async fn verify(ctx: &RequestContext) -> Reply {
    let officer = officer(ctx).await?;
    let form: Viewing = ctx.form().await?;
    let visitor = OfficeView::from_token(ctx.core(), &officer, &form.view, ctx.now).await?;
    match visitor
        .verify(ctx.lifecycle(), &form.document, ctx.now)
        .await
    {
        Ok(()) => Ok(see_other(&with_query("/office/record", "view", &form.view))),
        Err(failure) => {
            let show = async |errors: &_| person_page(ctx, &visitor, &form, errors).await;
            redisplay(failure, show).await
        }
    }
}

/// Renders the person's details. It leaves out which facility verified them before, which is not
/// this officer's business.
async fn person_page(
    ctx: &RequestContext,
    visitor: &OfficeView,
    form: &Viewing,
    errors: &FieldErrors,
) -> Reply {
    let account = &visitor.account;
    let context = context! {
        username => account.username,
        facility => ctx.parties().facility_name(&visitor.verification.facility, ctx.now).await?,
        verified_on => account.verification.as_ref().map(|verified| verified.at.date_naive()),
        view => form.view,
        document => form.document,
        reset_only => visitor.reset_only,
        can_reset => factors::can_be_reset(ctx.core(), account, ctx.now).await?,
        obstacle => visitor.obstacle_to_reset(),
        full_name => account.full_name(),
        birthdate => account.birthdate,
        genders => GENDERS,
        errors,
    };
    ctx.page("office/person.html", context)
}

async fn revoke(ctx: &RequestContext) -> Reply {
    let officer = officer(ctx).await?;
    let Viewing { view, .. } = ctx.form().await?;
    let visitor = OfficeView::from_token(ctx.core(), &officer, &view, ctx.now).await?;
    visitor.revoke(ctx.lifecycle(), ctx.now).await?;
    Ok(see_other("/office?notice=revoked"))
}

async fn reset_factors(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        view: String,
        matches: Option<String>,
    }
    let officer = officer(ctx).await?;
    let Form { view, matches } = ctx.form().await?;
    let visitor = OfficeView::from_token(ctx.core(), &officer, &view, ctx.now).await?;
    match visitor
        .reset_factors(ctx.lifecycle(), matches.is_some(), ctx.now)
        .await
    {
        Ok(()) => Ok(see_other("/office?notice=reset")),
        Err(failure) => {
            let document = Document::expected_of(&visitor.account);
            let form = Viewing { view, document };
            let show = async |errors: &_| person_page(ctx, &visitor, &form, errors).await;
            redisplay(failure, show).await
        }
    }
}

async fn record(ctx: &RequestContext) -> Reply {
    let officer = officer(ctx).await?;
    let Viewing { view, .. } = ctx.query()?;
    let visitor = OfficeView::from_token(ctx.core(), &officer, &view, ctx.now).await?;
    if !visitor.is_verified_in_this_view() {
        return Ok(see_other(&with_query("/office/person", "view", &view)));
    }
    let context = context! {
        person => Details::of(&visitor.account),
        officer => Details::of(&officer),
        verified => ctx.verification_of(&visitor.account).await?,
        view,
    };
    ctx.public_page("office/record.html", context)
}
