//! A person merges two accounts: by signing in to both, or by confirming an administrator's decision.

use minijinja::context;
use serde::Deserialize;

use crate::{
    accounts::{
        Summary,
        staff::{merge, merge_decision},
    },
    directory::{Account, AccountId},
    failure::{Failure, FieldErrors, Result},
    secret::Secret,
    signin::{
        self, Attempt,
        factors::{Presented, Receipt},
    },
    web::{
        Reply, Stop, Visit,
        dispatch::Routes,
        routes::{
            factors::challenge::{self, Errand},
            self_service::forms::{Link, refused},
        },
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
    if retired.has_factor() && retired.id != kept.id {
        return challenge::ask(visit, &retired, Errand::Merge { kept: kept.id });
    }
    ask_to_confirm(visit, [&kept, &retired], None).await
}

pub async fn after_factor(visit: &Visit, kept: &AccountId, retired: &Presented) -> Reply {
    let account = visit.signed_in().await?.account;
    if account.id != *kept {
        return Err(
            Failure::invalid("Another account is signed in by now. Please start again.").into(),
        );
    }
    ask_to_confirm(
        visit,
        [&account, retired.account()],
        Some(&retired.receipt()),
    )
    .await
}

async fn ask_to_confirm(
    visit: &Visit,
    [kept, retired]: [&Account; 2],
    receipt: Option<&Receipt>,
) -> Reply {
    let token = merge::prove(visit.centre(), kept, retired, receipt, visit.now).await?;
    question(visit, "/account/merge/confirm", [kept, retired], &token)
}

/// It starts no session.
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
    require_owner(visit, &token).await?;
    let accounts = merge_decision::look(visit.centre(), &token, visit.now).await?;
    question(visit, "/account/merge/approve", accounts.each_ref(), &token)
}

async fn approve(visit: &Visit) -> Reply {
    let Link { token } = visit.form().await?;
    require_owner(visit, &token).await?;
    let is_merged = merge_decision::confirm(visit.centre(), &token, visit.now).await?;
    visit.public_page("merge/done.html", context! { is_merged })
}

/// A mailed link does not stand in for a second factor.
async fn require_owner(visit: &Visit, token: &str) -> Result<(), Stop> {
    if let Some(owner) = merge_decision::needs_sign_in(visit.centre(), token, visit.now).await?
        && visit.signed_in().await?.account.id != owner
    {
        let sentence = "This link is for another account. Please sign out, and open it again.";
        return Err(Failure::forbidden(sentence).into());
    }
    Ok(())
}

fn login_page(visit: &Visit, kept: &Account, form: &Login, errors: &FieldErrors) -> Reply {
    visit.page(
        "merge/start.html",
        context! { kept => kept.username, username => form.username, errors },
    )
}

fn question(visit: &Visit, action: &str, accounts: [&Account; 2], token: &str) -> Reply {
    let loses_factors = accounts[1].has_factor();
    let [kept, retired] = accounts.map(Summary::of);
    visit.page(
        "merge/question.html",
        context! { action, kept, retired, token, loses_factors },
    )
}
