//! What the pages of a sign-in share: finding the flow again, and moving it on.

use actix_web::http::StatusCode;
use minijinja::{Value, context};

use crate::{
    config::Period,
    failure::{Failure, Result},
    federation::Admit,
    signin::{self, Answer, Flow, Pending, Person, SignedIn, Step},
    web::{Reply, Visit, see_other, visit::ReplyExt, with_query},
};

/// `None` if the flow has expired, or belongs to another browser.
pub async fn resume(visit: &Visit, token: &str) -> Result<Option<Pending>> {
    let flow = visit.centre().unseal::<Flow>(token, visit.now).ok();
    match flow.filter(|flow| {
        flow.browser()
            .is_some_and(|browser| visit.is_browser(browser))
    }) {
        Some(flow) => {
            let pending = flow.resume(visit.centre(), visit.now).await?;
            visit.take_look_of(pending.facility.entity_id())?;
            Ok(Some(pending))
        }
        None => Ok(None),
    }
}

pub fn expired() -> Failure {
    Failure::invalid(
        "This sign-in has expired, or was begun in another browser. Please go back to the facility and start again.",
    )
}

pub fn person(visit: &Visit, signed_in: Option<SignedIn>) -> Option<Person> {
    signed_in.map(|signed_in| Person {
        consents: visit.consents(&signed_in.account.id),
        visited: visit.visited_in(&signed_in.session),
        signed_in,
    })
}

pub async fn advance(visit: &Visit, pending: Pending, signed_in: Option<SignedIn>) -> Reply {
    let mut person = person(visit, signed_in);
    let step = signin::next_step(visit.centre(), &pending, person.as_mut(), visit.now).await?;
    go_to(visit, pending, person.as_ref(), step)
}

pub fn go_to(visit: &Visit, mut pending: Pending, person: Option<&Person>, step: Step) -> Reply {
    visit.take_look_of(pending.facility.entity_id())?;
    if let Some(person) = person {
        visit.keep_session(&person.signed_in.session)?;
        if let Step::Answer(_) = step {
            visit.keep_visited(person.visited.clone(), &person.signed_in.session)?;
        }
    }
    let path = match step {
        Step::Answer(answer) => return post_to_facility(visit, &pending, &answer),
        Step::NotAdmitted => return not_admitted(visit, &pending),
        Step::Login => "/login",
        Step::Enrol => "/login/enrol",
        Step::Consent(_) => "/consent",
    };
    pending.bind_to(visit.browser_id());
    Ok(see_other(&with_query(
        path,
        "flow",
        &pending.token(visit.centre())?,
    )))
}

/// The page for someone who has come Back to a sign-in that is done.
pub fn finished(visit: &Visit, pending: &Pending, signed_in: Option<&SignedIn>) -> Option<Reply> {
    let is_done = signed_in.is_some_and(|signed_in| pending.was_finished_in(&signed_in.session));
    is_done.then(|| {
        visit.public_page(
            "signin/finished.html",
            context! { facility => facility(pending) },
        )
    })
}

pub fn facility(pending: &Pending) -> Value {
    let facility = &pending.facility;
    context! {
        name => facility.name(),
        description => facility.sp.description,
        url => facility.landing_url(),
        privacy_url => facility.sp.privacy_url,
    }
}

fn not_admitted(visit: &Visit, pending: &Pending) -> Reply {
    let settings = &pending.facility.settings;
    let context = context! {
        facility => facility(pending),
        verified_here => settings.admit == Admit::VerifiedHere,
        within => settings.verified_within.map(Period::in_words),
    };
    visit
        .public_page("signin/not_admitted.html", context)
        .with_status(StatusCode::FORBIDDEN)
}

fn post_to_facility(visit: &Visit, pending: &Pending, answer: &Answer) -> Reply {
    let (template, context) = match answer {
        Answer::Saml(answer) => ("signin/post.html", context! { answer }),
        Answer::HandOff(hand_off) => ("signin/hand_off.html", context! { hand_off }),
        Answer::Withheld => (
            "signin/withheld.html",
            context! { facility => facility(pending) },
        ),
    };
    let context = context! { facility_name => pending.facility.name(), ..context };
    visit.public_page(template, context).leaving()
}
