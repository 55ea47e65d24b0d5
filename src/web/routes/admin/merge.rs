//! A person merges two accounts: by signing in to both, or by confirming an administrator's decision.

use minijinja::context;
use serde::Deserialize;

use crate::{
    accounts::{
        Summary,
        staff::{merge, merge_decision},
    },
    directory::Account,
    failure::{FieldErrors, Result},
    secret::Secret,
    signin::{self, Attempt},
    web::{
        Reply, Visit,
        dispatch::Routes,
        routes::self_service::forms::{Link, refused},
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/merge", show)
        .post("/account/merge", prove)
        .post("/account/merge/confirm", confirm)
        .get("/account/merge/approve", look)
        .post("/account/merge/approve", approve);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Login {
    username: String,
    password: Secret,
}

async fn show(visit: &Visit) -> Reply {
    let kept = visit.signed_in().await?.account;
    login_page(visit, &kept, &Login::default(), &FieldErrors::default())
}

async fn prove(visit: &Visit) -> Reply {
    let kept = visit.signed_in().await?.account;
    let form: Login = visit.form().await?;
    let retired = match sign_in_to_other(visit, &form).await {
        Ok(account) => account,
        Err(failure) => {
            let show = async |errors: &_| login_page(visit, &kept, &form, errors);
            return refused(failure, show).await;
        }
    };
    let token = merge::prove(visit.centre(), &kept, &retired, visit.now).await?;
    question(visit, "/account/merge/confirm", [&kept, &retired], &token)
}

/// The one place where the second account is proved. It starts no session.
async fn sign_in_to_other(visit: &Visit, form: &Login) -> Result<Account> {
    let attempt = Attempt {
        name: &form.username,
        password: &form.password,
        address: visit.address(),
        known_accounts: &visit.known_accounts(),
    };
    signin::check_password(visit.centre(), &attempt, visit.now).await
}

async fn confirm(visit: &Visit) -> Reply {
    let kept = visit.signed_in().await?.account;
    let Link { token } = visit.form().await?;
    merge::with_proof(visit.centre(), &kept, &token, visit.now).await?;
    visit.public_page("merge/done.html", context! { is_merged => true })
}

async fn look(visit: &Visit) -> Reply {
    let Link { token } = visit.query()?;
    let accounts = merge_decision::look(visit.centre(), &token, visit.now).await?;
    question(visit, "/account/merge/approve", accounts.each_ref(), &token)
}

async fn approve(visit: &Visit) -> Reply {
    let Link { token } = visit.form().await?;
    let is_merged = merge_decision::confirm(visit.centre(), &token, visit.now).await?;
    visit.public_page("merge/done.html", context! { is_merged })
}

fn login_page(visit: &Visit, kept: &Account, form: &Login, errors: &FieldErrors) -> Reply {
    visit.page(
        "merge/start.html",
        context! { kept => kept.username, username => form.username, errors },
    )
}

fn question(visit: &Visit, action: &str, accounts: [&Account; 2], token: &str) -> Reply {
    let [kept, retired] = accounts.map(Summary::of);
    visit.page(
        "merge/question.html",
        context! { action, kept, retired, token },
    )
}
