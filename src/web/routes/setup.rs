//! The page behind the link that `init` prints.

use minijinja::context;

use super::self_service::forms::{Link, refused};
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
            visit.public_page("setup/done.html", context! { username => account.username })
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
