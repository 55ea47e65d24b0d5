//! The login page, on the way to a facility or to one of the centre's own pages.

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{
    factors::{
        challenge::{self, Errand},
        passkey,
    },
    flow,
};
use crate::{
    failure::{Failure, FieldErrors, Result},
    secret::Secret,
    signin::{
        self, Attempt, Pending, SignedIn, Step,
        factors::{Presented, passkey::Alone},
    },
    web::{Reply, Visit, dispatch::Routes, errors, local_path, see_other},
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
    ceremony: String,
    /// A passkey's answer, which takes the place of name and password.
    credential: String,
}

/// Where a person goes once they are signed in.
#[derive(Serialize, Deserialize)]
pub struct Destination {
    flow: String,
    next: String,
}

impl Form {
    fn destination(&self) -> Destination {
        Destination {
            flow: self.flow.clone(),
            next: local_path(&self.next).unwrap_or("/account").to_owned(),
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
            return Ok(see_other(&form.destination().next));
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
    if !form.credential.is_empty() {
        return match by_passkey(visit, &form).await {
            Ok(presented) => arrive_with(visit, &form.destination(), presented).await,
            Err(failure) => refused(visit, &form, pending.as_ref(), failure),
        };
    }
    let attempt = Attempt {
        name: &form.username,
        password: &form.password,
        address: visit.address(),
        known_accounts: &visit.known_accounts(),
    };
    let account = match signin::log_in(visit.centre(), &attempt, visit.now).await {
        Ok(account) => account,
        Err(failure) => return refused(visit, &form, pending.as_ref(), failure),
    };
    if account.has_factor() {
        return challenge::ask(visit, &account, Errand::SignIn(form.destination()));
    }
    let signed_in = visit.start_session(account).await?;
    arrive(visit, &form.destination(), pending, signed_in).await
}

async fn by_passkey(visit: &Visit, form: &Form) -> Result<Presented> {
    let (centre, address) = (visit.centre(), visit.address());
    centre.login_throttle.admit_request(address, visit.now)?;
    let ceremony: Alone = passkey::state(visit, &form.ceremony)?;
    (ceremony.check(centre, &form.credential, visit.now).await)
        .inspect_err(|_| (centre.login_throttle).count_fruitless_request(address, visit.now))
}

fn refused(visit: &Visit, form: &Form, pending: Option<&Pending>, failure: Failure) -> Reply {
    match failure {
        Failure::Fields(errors) => page(visit, form, pending, &errors),
        Failure::Throttled { .. } => {
            let mut errors = FieldErrors::default();
            errors.add("password", failure.to_string());
            Ok(errors::mark(page(visit, form, pending, &errors)?, &failure))
        }
        _ => Err(failure.into()),
    }
}

pub async fn arrive_with(visit: &Visit, destination: &Destination, presented: Presented) -> Reply {
    let signed_in = visit.start_session_with(presented).await?;
    let pending = flow::resume(visit, &destination.flow).await?;
    arrive(visit, destination, pending, signed_in).await
}

async fn arrive(
    visit: &Visit,
    destination: &Destination,
    pending: Option<Pending>,
    signed_in: SignedIn,
) -> Reply {
    let Some(mut pending) = pending else {
        if destination.flow.is_empty() {
            return Ok(see_other(&destination.next));
        }
        return Ok(see_other("/account?notice=flow-expired"));
    };
    pending.note_login(&signed_in.session);
    flow::advance(visit, pending, Some(signed_in)).await
}

fn page(visit: &Visit, form: &Form, pending: Option<&Pending>, errors: &FieldErrors) -> Reply {
    let takes_passkey = pending.is_none_or(Pending::takes_passkey_alone);
    let passkey = Alone::ask(visit.centre()).filter(|_| takes_passkey);
    let context = context! {
        passkey => passkey.map(|asked| passkey::offer(visit, asked)).transpose()?,
        facility => pending.map(flow::facility),
        flow => form.flow,
        next => form.next,
        username => form.username,
        errors,
    };
    visit.page("signin/login.html", context)
}
