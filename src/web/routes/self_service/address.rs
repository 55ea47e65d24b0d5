//! Changing the mail address.

use minijinja::context;
use serde::Deserialize;

use super::forms::{Link, prove, refused};
use crate::{
    accounts::self_service::address::{self, Change},
    directory::Account,
    failure::FieldErrors,
    secret::Secret,
    web::{Reply, Visit, dispatch::Routes, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/mail", show)
        .post("/account/mail", submit)
        .get("/account/mail/confirm", show_link)
        .post("/account/mail/confirm", confirm);
}

async fn show(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    page(visit, &account, "", &FieldErrors::default())
}

async fn submit(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        mail: String,
        password: Secret,
    }
    let Form { mail, password } = visit.form().await?;
    let account = visit.signed_in().await?.account;
    let requested = async {
        let proved = prove(visit, &account, &password).await?;
        address::request(visit.centre(), proved, &mail, visit.now).await
    };
    match requested.await {
        Ok(None) => Ok(see_other("/account?notice=mail")),
        Ok(delivery) => visit.public_page("account/mail_sent.html", context! { delivery, mail }),
        Err(failure) => refused(failure, async |errors| page(visit, &account, &mail, errors)).await,
    }
}

fn page(visit: &Visit, account: &Account, mail: &str, errors: &FieldErrors) -> Reply {
    let current = account.address();
    visit.page("account/mail.html", context! { current, mail, errors })
}

async fn show_link(visit: &Visit) -> Reply {
    let Link { token } = visit.query()?;
    let account = visit.signed_in().await?.account;
    let username = account.username.clone();
    let change = Change::open(visit.centre(), &token, account, visit.now).await?;
    visit.page(
        "account/mail_confirm.html",
        context! { token, username, mail => change.address() },
    )
}

async fn confirm(visit: &Visit) -> Reply {
    let Link { token } = visit.form().await?;
    let account = visit.signed_in().await?.account;
    let change = Change::open(visit.centre(), &token, account, visit.now).await?;
    change.complete(visit.centre(), visit.now).await?;
    Ok(see_other("/account?notice=mail"))
}
