//! The way to a first factor, and back to whatever asked for one.

use minijinja::{Value, context};
use serde::{Deserialize, Serialize};

use super::OVERVIEW;
use crate::{
    accounts::factors::first::{self, Confirmation},
    clock::Span,
    failure::Result,
    seal::Sealed,
    signin::{self, SignedIn, Step, factors::passkey},
    web::{
        Reply, Visit,
        cookies::Keep,
        dispatch::Routes,
        form::NoFields,
        routes::{flow, self_service::forms::Link},
        see_other,
        visit::ReplyExt,
        with_query,
    },
};

const COOKIE: &str = "after_enrolment";
const REMEMBERED_FOR: Span = Span::hours(2);

pub fn add(routes: &mut Routes) {
    routes
        .get("/login/enrol", offer)
        .post("/login/enrol", decline)
        .post("/account/factors/link", mail_link)
        .get(first::PATH, show_link)
        .post(first::PATH, confirm);
}

/// A path on this site. It may hold a flow, so it stays in the browser and out of the mail.
#[derive(Serialize, Deserialize)]
struct Afterwards(String);

impl Sealed for Afterwards {
    const PURPOSE: &'static str = "after-enrolment/1";
}

pub fn return_to(visit: &Visit, path: &str) -> Result<()> {
    let keep = Keep::WhileOpen(visit.now + REMEMBERED_FOR);
    if !visit.set_sealed_cookie(COOKIE, &Afterwards(path.to_owned()), keep)? {
        visit.cookies.remove(COOKIE);
    }
    Ok(())
}

pub(super) fn take_return_path(visit: &Visit) -> Option<String> {
    let afterwards = visit.sealed_cookie::<Afterwards>(COOKIE);
    visit.cookies.remove(COOKIE);
    afterwards.map(|Afterwards(path)| path)
}

/// What the macro `first` in `factors/parts.html` takes.
pub async fn enrolment(visit: &Visit, signed_in: &SignedIn) -> Result<Value> {
    Ok(context! {
        is_unlocked => signed_in.may_change_factors(visit.now),
        is_staff => !signed_in.account.roles.is_empty(),
        has_passkeys => passkey::are_possible(&visit.centre().config),
        recipient => first::recipient(visit.centre(), &signed_in.account, visit.now).await?,
    })
}

#[derive(Deserialize)]
struct InFlow {
    flow: String,
}

async fn offer(visit: &Visit) -> Reply {
    let InFlow { flow: token } = visit.query()?;
    let pending = flow::resume(visit, &token).await?;
    let pending = pending.ok_or_else(flow::expired)?;
    let signed_in = visit.session().await?;
    if let Some(finished) = flow::finished(visit, &pending, signed_in.as_ref()) {
        return finished;
    }
    let mut person = flow::person(visit, signed_in);
    let step = signin::next_step(visit.centre(), &pending, person.as_mut(), visit.now).await?;
    let (Step::Enrol, Some(person)) = (&step, &person) else {
        return flow::go_to(visit, pending, person.as_ref(), step);
    };
    return_to(visit, &with_query("/login", "flow", &token))?;
    let context = context! {
        facility => flow::facility(&pending),
        enrolment => enrolment(visit, &person.signed_in).await?,
        flow => token,
    };
    visit.page("factors/needed.html", context).leaving()
}

async fn decline(visit: &Visit) -> Reply {
    let InFlow { flow: token } = visit.form().await?;
    let pending = flow::resume(visit, &token).await?;
    let pending = pending.ok_or_else(flow::expired)?;
    let mut person = flow::person(visit, visit.session().await?);
    let step = signin::decline_enrolment(visit.centre(), &pending, person.as_mut(), visit.now);
    let step = step.await?;
    visit.cookies.remove(COOKIE);
    flow::go_to(visit, pending, person.as_ref(), step)
}

async fn mail_link(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    let NoFields {} = visit.form().await?;
    let delivery = first::mail_link(visit.centre(), &account, visit.now).await?;
    visit.public_page("factors/sent.html", context! { delivery })
}

async fn show_link(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    let Link { token } = visit.query()?;
    Confirmation::open(visit.centre(), &token, &account, visit.now).await?;
    let username = account.username;
    visit.page("factors/confirm.html", context! { token, username })
}

async fn confirm(visit: &Visit) -> Reply {
    let mut signed_in = visit.signed_in().await?;
    let Link { token } = visit.form().await?;
    let centre = visit.centre();
    let link = Confirmation::open(centre, &token, &signed_in.account, visit.now).await?;
    link.complete(centre, &mut signed_in, visit.now).await?;
    visit.keep_session(&signed_in.session)?;
    Ok(see_other(OVERVIEW))
}
