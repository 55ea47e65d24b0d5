//! The page that asks whether a facility may receive a person's details.

use minijinja::context;
use serde::Deserialize;

use super::flow;
use crate::{
    signin::{self, Decision, Step},
    web::{Reply, Visit, dispatch::Routes},
};

pub fn add(routes: &mut Routes) {
    routes.get("/consent", show).post("/consent", submit);
}

async fn show(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Query {
        flow: String,
    }
    let token = visit.query::<Query>()?.flow;
    let pending = flow::resume(visit, &token)
        .await?
        .ok_or_else(flow::expired)?;
    let signed_in = visit.session().await?;
    if let Some(finished) = flow::finished(visit, &pending, signed_in.as_ref()) {
        return finished;
    }
    let mut person = flow::person(visit, signed_in);
    match (
        signin::next_step(visit.centre(), &pending, person.as_mut(), visit.now).await?,
        &person,
    ) {
        (Step::Consent(proposal), Some(person)) => {
            visit.keep_session(&person.signed_in.session)?;
            let context = context! {
                facility => flow::facility(&pending),
                username => person.signed_in.account.username,
                lines => proposal.in_words(visit.centre(), visit.now).await?,
                terms_version => proposal.terms_due,
                first_party => visit.centre().connectors.first_party(),
                shown => proposal.as_shown(),
                flow => token,
            };
            visit.page("signin/consent.html", context)
        }
        (step, _) => flow::go_to(visit, pending, person.as_ref(), step),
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

async fn submit(visit: &Visit) -> Reply {
    let form: Form = visit.form().await?;
    let pending = flow::resume(visit, &form.flow)
        .await?
        .ok_or_else(flow::expired)?;
    let decision = match form.decision {
        Button::Accept => Decision::Accept {
            shown: &form.shown,
            remember: form.remember.as_deref() != Some("no"),
        },
        Button::Decline => Decision::Decline,
    };
    let mut person = flow::person(visit, visit.session().await?);
    let step = signin::decide(
        visit.centre(),
        &pending,
        person.as_mut(),
        decision,
        visit.now,
    )
    .await?;
    let reply = flow::go_to(visit, pending, person.as_ref(), step)?;
    if let Some(person) = person {
        visit.keep_consents(person.consents)?;
    }
    Ok(reply)
}
