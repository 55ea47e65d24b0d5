//! A forgotten password or username.

use minijinja::context;
use serde::Deserialize;

use super::forms::{Link, refused};
use crate::{
    accounts::self_service::recovery::{self, Reset},
    failure::FieldErrors,
    secret::Secret,
    signin::factors::{self, Presented, Receipt},
    web::{
        Reply, Visit,
        dispatch::Routes,
        routes::{
            factors::challenge::{self, Errand},
            registration::onward,
        },
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/recover", show)
        .post("/recover", submit)
        .get("/recover/reset", show_reset)
        .post("/recover/reset", reset);
}

async fn show(visit: &Visit) -> Reply {
    onward::remember(visit).await?;
    page(visit, "", &FieldErrors::default())
}

async fn submit(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        #[serde(alias = "mail")]
        username: String,
    }
    let Form { username } = visit.form().await?;
    match recovery::request(visit.centre(), &username, visit.address(), visit.now).await {
        Ok(delivery) => visit.public_page("recovery/sent.html", context! { delivery }),
        Err(failure) => refused(failure, async |errors| page(visit, &username, errors)).await,
    }
}

fn page(visit: &Visit, username: &str, errors: &FieldErrors) -> Reply {
    visit.page("recovery/form.html", context! { username, errors })
}

/// What the page for the new password carries along.
#[derive(Deserialize)]
struct Tokens {
    token: String,
    /// Shows that the second factor has been presented.
    #[serde(default)]
    receipt: String,
}

async fn show_reset(visit: &Visit) -> Reply {
    let Link { token } = visit.query()?;
    let account = Reset::open(visit.centre(), &token, visit.now)
        .await?
        .account;
    if account.has_factor() {
        return challenge::ask(visit, &account, Errand::ResetPassword { token });
    }
    let tokens = Tokens {
        token,
        receipt: String::new(),
    };
    reset_page(visit, &tokens, &account.username, &FieldErrors::default())
}

pub fn after_factor(visit: &Visit, token: &str, presented: &Presented) -> Reply {
    let tokens = Tokens {
        token: token.to_owned(),
        receipt: visit.seal_for_browser(presented.receipt(), visit.now + Receipt::LIFETIME)?,
    };
    reset_page(
        visit,
        &tokens,
        &presented.account().username,
        &FieldErrors::default(),
    )
}

async fn reset(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        #[serde(flatten)]
        tokens: Tokens,
        #[serde(default)]
        password: Secret,
    }
    let Form { tokens, password } = visit.form().await?;
    let reset = Reset::open(visit.centre(), &tokens.token, visit.now).await?;
    let receipt = visit.open_for_browser::<Receipt>(&tokens.receipt);
    if factors::is_missing(&reset.account, receipt.as_ref()) {
        let token = tokens.token;
        return challenge::ask(visit, &reset.account, Errand::ResetPassword { token });
    }
    let (id, username) = (reset.account.id.clone(), reset.account.username.clone());
    let completed = reset.complete(visit.centre(), &password, receipt.as_ref(), visit.now);
    if let Err(failure) = completed.await {
        let show = async |errors: &_| reset_page(visit, &tokens, &username, errors);
        return refused(failure, show).await;
    }
    // The wrong guesses that led here must not keep the person out now.
    visit.note_known(&id)?;
    let flow = onward::take_flow(visit);
    visit.public_page("recovery/done.html", context! { username, flow })
}

fn reset_page(visit: &Visit, tokens: &Tokens, username: &str, errors: &FieldErrors) -> Reply {
    let Tokens { token, receipt } = tokens;
    visit.page(
        "recovery/reset.html",
        context! { token, receipt, username, errors },
    )
}
