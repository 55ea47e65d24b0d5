//! The page that asks whether a facility may receive a person's details.

use minijinja::context;
use serde::Deserialize;

use super::sign_in;
use crate::{
    sso::engine::{self, Decision, Step},
    web::{Reply, RequestContext, dispatch::Routes},
};

pub fn add(routes: &mut Routes) {
    routes.get("/consent", show).post("/consent", submit);
}

async fn show(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Query {
        flow: String,
    }
    let token = ctx.query::<Query>()?.flow;
    let sign_in = sign_in::resume(ctx, &token)
        .await?
        .ok_or_else(sign_in::expired)?;
    let signed_in = ctx.session().await?;
    if let Some(finished) = sign_in::finished(ctx, &sign_in, signed_in.as_ref()) {
        return finished;
    }
    let mut person = sign_in::person(ctx, signed_in);
    match (
        engine::advance(ctx.sso(), &sign_in, person.as_mut(), ctx.now).await?,
        &person,
    ) {
        (Step::Consent(request), Some(person)) => {
            ctx.store_session(&person.signed_in.session)?;
            let context = context! {
                facility => sign_in::facility(&sign_in),
                username => person.signed_in.account.username,
                lines => request.in_words(ctx.sso(), ctx.now).await?,
                terms_version => request.terms_due,
                first_party => ctx.accounts().first_party.get(),
                shown => request.page_digest(),
                flow => token,
            };
            ctx.page("signin/consent.html", context)
        }
        (step, _) => sign_in::go_to(ctx, sign_in, person.as_ref(), step),
    }
}

#[derive(Deserialize)]
struct Form {
    flow: String,
    shown: String,
    decision: Button,
    remember: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Button {
    Accept,
    Decline,
}

async fn submit(ctx: &RequestContext) -> Reply {
    let form: Form = ctx.form().await?;
    let sign_in = sign_in::resume(ctx, &form.flow)
        .await?
        .ok_or_else(sign_in::expired)?;
    let decision = match form.decision {
        Button::Accept => Decision::Accept {
            shown: &form.shown,
            remember: form.remember.as_deref() != Some("no"),
        },
        Button::Decline => Decision::Decline,
    };
    let mut person = sign_in::person(ctx, ctx.session().await?);
    let step = engine::decide(ctx.sso(), &sign_in, person.as_mut(), decision, ctx.now).await?;
    let reply = sign_in::go_to(ctx, sign_in, person.as_ref(), step)?;
    if let Some(person) = person {
        ctx.store_consents(person.consents)?;
    }
    Ok(reply)
}
