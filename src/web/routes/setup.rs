//! The page behind the link that `init` prints.

use minijinja::context;

use super::{
    factors::first,
    self_service::forms::{Link, refused},
};
use crate::{
    accounts::staff::first_admin::{self, Choices},
    failure::FieldErrors,
    web::{Reply, Visit, dispatch::Routes},
};

pub fn add(routes: &mut Routes) {
    routes
        .get(first_admin::PATH, show)
        .post(first_admin::PATH, submit);
}

async fn show(visit: &Visit) -> Reply {
    let Link { token } = visit.query()?;
    first_admin::check_link(visit.centre(), &token, visit.now).await?;
    let choices = Choices {
        token,
        ..Choices::default()
    };
    page(visit, &choices, &FieldErrors::default())
}

async fn submit(visit: &Visit) -> Reply {
    let choices: Choices = visit.form().await?;
    match first_admin::appoint(visit.centre(), &choices, visit.now).await {
        Ok(account) => {
            // The operator's link shows more than a mailed one, and mail may not work yet.
            let mut signed_in = visit.start_session(account).await?;
            signed_in.allow_first_factor(visit.now);
            visit.keep_session(&signed_in.session)?;
            first::return_to(visit, "/admin")?;
            let context = context! {
                username => signed_in.account.username,
                needs_factor => visit.centre().config.staff.require_mfa,
                enrolment => first::enrolment(visit, &signed_in).await?,
            };
            visit.page("setup/done.html", context)
        }
        Err(failure) => refused(failure, async |errors| page(visit, &choices, errors)).await,
    }
}

fn page(visit: &Visit, choices: &Choices, errors: &FieldErrors) -> Reply {
    let Choices {
        token,
        username,
        mail,
        ..
    } = choices;
    visit.page(
        "setup/form.html",
        context! { token, username, mail, errors },
    )
}
