//! The login page, on the way to a facility or to one of the centre's own pages.

use minijinja::context;
use serde::Deserialize;

use super::flow;
use crate::{
    failure::{Failure, FieldErrors},
    secret::Secret,
    signin::{self, Attempt, Pending, Step},
    web::{Reply, Visit, dispatch::Routes, errors, is_local_path, see_other},
};

pub fn add(routes: &mut Routes) {
    routes.get("/login", show).post("/login", submit);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    flow: String,
    next: String,
    /// Someone else is at the browser than who is signed in.
    another: bool,
    username: String,
    password: Secret,
}

impl Form {
    /// Only ever a path on this site.
    fn next_path(&self) -> &str {
        if is_local_path(&self.next) {
            &self.next
        } else {
            "/account"
        }
    }
}

async fn show(visit: &Visit) -> Reply {
    let form = Form {
        username: String::new(),
        ..visit.query()?
    };
    let signed_in = visit.session().await?;
    let Some(pending) = flow::resume(visit, &form.flow).await? else {
        if signed_in.is_some() {
            return Ok(see_other(form.next_path()));
        }
        return page(visit, &form, None, &FieldErrors::default());
    };
    if let Some(finished) = flow::finished(visit, &pending, signed_in.as_ref()) {
        return finished;
    }
    if form.another {
        return page(visit, &form, Some(&pending), &FieldErrors::default());
    }
    // The person may have signed in meanwhile, in another tab.
    let mut person = flow::person(visit, signed_in);
    match signin::next_step(visit.centre(), &pending, person.as_mut(), visit.now).await? {
        Step::Login => page(visit, &form, Some(&pending), &FieldErrors::default()),
        step => flow::go_to(visit, pending, person.as_ref(), step),
    }
}

async fn submit(visit: &Visit) -> Reply {
    let form: Form = visit.form().await?;
    let pending = flow::resume(visit, &form.flow).await?;
    let attempt = Attempt {
        name: &form.username,
        password: &form.password,
        address: visit.address(),
        known_accounts: &visit.known_accounts(),
    };
    let account = match signin::log_in(visit.centre(), &attempt, visit.now).await {
        Ok(account) => account,
        Err(Failure::Fields(errors)) => return page(visit, &form, pending.as_ref(), &errors),
        Err(failure @ Failure::Throttled { .. }) => {
            let mut errors = FieldErrors::default();
            errors.add("password", failure.to_string());
            return Ok(errors::mark(
                page(visit, &form, pending.as_ref(), &errors)?,
                &failure,
            ));
        }
        Err(failure) => return Err(failure.into()),
    };
    let signed_in = visit.start_session(account).await?;
    let Some(mut pending) = pending else {
        if form.flow.is_empty() {
            return Ok(see_other(form.next_path()));
        }
        return Ok(see_other("/account?notice=flow-expired"));
    };
    pending.note_login(&signed_in.session);
    flow::advance(visit, pending, Some(signed_in)).await
}

fn page(visit: &Visit, form: &Form, pending: Option<&Pending>, errors: &FieldErrors) -> Reply {
    let context = context! {
        facility => pending.map(flow::facility),
        flow => form.flow,
        next => form.next,
        username => form.username,
        errors,
    };
    visit.page("signin/login.html", context)
}
