//! The one page that asks for a second factor, whatever for.

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{OVERVIEW, passkey};
use crate::{
    accounts::staff::code,
    directory::{Account, AccountId},
    failure::{FieldErrors, Result},
    seal::Sealed,
    secret::Secret,
    signin::factors::{self, FirstStep, Halfway, Presented, Response, passkey::AsSecond},
    web::{
        Reply, Visit,
        dispatch::Routes,
        routes::{
            admin::merge,
            login::{self, Destination},
            self_service::{forms::refused, recovery},
        },
        see_other,
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .post("/login/factor", submit)
        .post("/login/factor/lost", lost);
}

/// What follows once the factor has been presented.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Errand {
    SignIn(Destination),
    ChangeFactors,
    ResetPassword { token: String },
    Merge { kept: AccountId },
}

#[derive(Serialize, Deserialize)]
struct Waiting {
    halfway: Halfway,
    errand: Errand,
}

impl Sealed for Waiting {
    const PURPOSE: &'static str = "halfway/1";
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    halfway: String,
    code: Secret,
    ceremony: String,
    credential: String,
}

impl Form {
    fn waiting(&self, visit: &Visit) -> Result<Waiting> {
        (visit.open_for_browser(&self.halfway)).ok_or_else(Halfway::ended)
    }
}

/// For someone who has just given the account's password or reset link, or is signed in to it.
pub fn ask(visit: &Visit, account: &Account, errand: Errand) -> Reply {
    let after = match errand {
        Errand::ResetPassword { .. } => FirstStep::ResetLink,
        Errand::ChangeFactors => FirstStep::Session,
        Errand::SignIn(_) | Errand::Merge { .. } => FirstStep::Password,
    };
    let halfway = Halfway::new(account, after, visit.now);
    let until = halfway.ends_at();
    let token = visit.seal_for_browser(Waiting { halfway, errand }, until)?;
    page(visit, account, after, &token, &FieldErrors::default())
}

fn page(
    visit: &Visit,
    account: &Account,
    after: FirstStep,
    halfway: &str,
    errors: &FieldErrors,
) -> Reply {
    let passkey = AsSecond::ask(visit.centre(), account, after).map(|it| passkey::offer(visit, it));
    let context = context! {
        username => account.username,
        passkey => passkey.transpose()?,
        has_app => factors::list(account).iter().any(|factor| factor.kind == "app"),
        halfway,
        errors,
    };
    visit.page("factors/challenge.html", context)
}

async fn submit(visit: &Visit) -> Reply {
    let form: Form = visit.form().await?;
    let Waiting { halfway, errand } = form.waiting(visit)?;
    let presented = async {
        let response = match form.credential.as_str() {
            "" => Response::Code(form.code.expose()),
            answer => Response::Passkey(passkey::state(visit, &form.ceremony)?, answer),
        };
        halfway.present(visit.centre(), response, visit.now).await
    };
    match presented.await {
        Ok(presented) => carry_out(visit, errand, presented).await,
        Err(failure) => {
            let show = async |errors: &_| {
                let account = halfway.account(visit.centre()).await?;
                page(visit, &account, halfway.after, &form.halfway, errors)
            };
            refused(failure, show).await
        }
    }
}

async fn carry_out(visit: &Visit, errand: Errand, presented: Presented) -> Reply {
    match errand {
        Errand::SignIn(destination) => login::arrive_with(visit, &destination, presented).await,
        Errand::ChangeFactors => {
            let mut signed_in = visit.signed_in().await?;
            signed_in.note_factor(&presented, visit.now);
            visit.keep_session(&signed_in.session)?;
            Ok(see_other(OVERVIEW))
        }
        Errand::ResetPassword { token } => recovery::after_factor(visit, &token, &presented),
        Errand::Merge { kept } => merge::after_factor(visit, &kept, &presented).await,
    }
}

async fn lost(visit: &Visit) -> Reply {
    let form: Form = visit.form().await?;
    let account = form.waiting(visit)?.halfway.account(visit.centre()).await?;
    let is_staff = !account.roles.is_empty();
    let code = match is_staff {
        true => None,
        false => Some(code::issue_for_reset(visit.centre(), &account.id, visit.now).await?),
    };
    let minutes = code::LIFETIME.num_minutes();
    visit.public_page("factors/lost.html", context! { code, minutes })
}
