//! What the pages of a sign-in share: finding it again, and moving it on.

use actix_web::http::StatusCode;
use minijinja::{Value, context};

use crate::{
    authn::SignedIn,
    base::{
        config::Period,
        failure::{Failure, Result},
    },
    parties::Admit,
    sso::{
        AuthRequest, Response, SignIn,
        engine::{self, Person, Step},
    },
    web::{Reply, ReplyExt, RequestContext, see_other, with_query},
};

/// Resumes the sign-in that a token holds. Returns `None` if it has expired, or belongs to another
/// browser.
pub async fn resume(ctx: &RequestContext, token: &str) -> Result<Option<SignIn>> {
    let flow = ctx.core().unseal::<AuthRequest>(token, ctx.now).ok();
    match flow.filter(|flow| {
        flow.browser()
            .is_some_and(|browser| ctx.is_browser(browser))
    }) {
        Some(flow) => {
            let sign_in = flow.resume(ctx.sso(), ctx.now).await?;
            ctx.adopt_look_of(&sign_in.party.id)?;
            Ok(Some(sign_in))
        }
        None => Ok(None),
    }
}

pub fn expired() -> Failure {
    Failure::invalid(
        "This sign-in has expired, or was begun in another browser. Please go back to the facility and start again.",
    )
}

pub fn person(ctx: &RequestContext, signed_in: Option<SignedIn>) -> Option<Person> {
    signed_in.map(|signed_in| Person {
        consents: ctx.consents(&signed_in.account.id),
        participants: ctx.participants_in(&signed_in.session),
        signed_in,
    })
}

pub async fn advance(ctx: &RequestContext, sign_in: SignIn, signed_in: Option<SignedIn>) -> Reply {
    let mut person = person(ctx, signed_in);
    let step = engine::advance(ctx.sso(), &sign_in, person.as_mut(), ctx.now).await?;
    go_to(ctx, sign_in, person.as_ref(), step)
}

/// Stores the person's state in the browser, and shows or redirects to the page of `step`.
pub fn go_to(
    ctx: &RequestContext,
    mut sign_in: SignIn,
    person: Option<&Person>,
    step: Step,
) -> Reply {
    ctx.adopt_look_of(&sign_in.party.id)?;
    if let Some(person) = person {
        ctx.store_session(&person.signed_in.session)?;
        if let Step::Respond(_) = step {
            ctx.store_participants(person.participants.clone(), &person.signed_in.session)?;
        }
    }
    let path = match step {
        Step::Respond(response) => return respond(ctx, &sign_in, &response),
        Step::NotAdmitted => return not_admitted(ctx, &sign_in),
        Step::NeedsMail => return needs_mail(ctx, &sign_in),
        Step::Login => "/login",
        Step::Enrol => "/login/enrol",
        Step::Consent(_) => "/consent",
    };
    sign_in.bind_to(ctx.browser_id());
    Ok(see_other(&with_query(
        path,
        "flow",
        &sign_in.token(ctx.core())?,
    )))
}

/// Returns the page for someone who has come back, by the Back button, to a finished sign-in.
pub fn finished(
    ctx: &RequestContext,
    sign_in: &SignIn,
    signed_in: Option<&SignedIn>,
) -> Option<Reply> {
    let is_done = signed_in.is_some_and(|signed_in| sign_in.was_finished_in(&signed_in.session));
    is_done.then(|| {
        ctx.public_page(
            "signin/finished.html",
            context! { facility => facility(sign_in) },
        )
    })
}

/// Returns the relying party as templates get it.
pub fn facility(sign_in: &SignIn) -> Value {
    let party = &sign_in.party;
    context! {
        name => party.name,
        description => party.description,
        url => party.landing_url,
        privacy_url => party.privacy_url,
    }
}

fn not_admitted(ctx: &RequestContext, sign_in: &SignIn) -> Reply {
    let admission = &sign_in.party.admission;
    let context = context! {
        facility => facility(sign_in),
        verified_here => admission.admit == Admit::VerifiedHere,
        within => admission.verified_within.map(Period::in_words),
    };
    ctx.public_page("signin/not_admitted.html", context)
        .with_status(StatusCode::FORBIDDEN)
}

fn needs_mail(ctx: &RequestContext, sign_in: &SignIn) -> Reply {
    let context = context! { facility => facility(sign_in) };
    ctx.public_page("signin/needs_mail.html", context)
        .with_status(StatusCode::FORBIDDEN)
}

fn respond(ctx: &RequestContext, sign_in: &SignIn, response: &Response) -> Reply {
    let (template, context) = match response {
        Response::Saml(answer) => ("signin/post.html", context! { answer }),
        Response::HandOff(hand_off) => ("signin/hand_off.html", context! { hand_off }),
        Response::Withheld => (
            "signin/withheld.html",
            context! { facility => facility(sign_in) },
        ),
    };
    let context = context! { facility_name => sign_in.party.name, ..context };
    ctx.public_page(template, context).allow_external_forms()
}
