//! The page on which a person gets a code to show to a user officer.

use minijinja::context;

use crate::{
    accounts::staff::code,
    directory::Account,
    web::{Reply, Visit, dispatch::Routes, form::NoFields},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/verification", show)
        .post("/account/verification", issue);
}

async fn show(visit: &Visit) -> Reply {
    page(visit, &visit.signed_in().await?.account, None).await
}

async fn issue(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    let NoFields {} = visit.form().await?;
    let code = code::issue(visit.centre(), &account.id, visit.now).await?;
    page(visit, &account, Some(code)).await
}

async fn page(visit: &Visit, account: &Account, code: Option<String>) -> Reply {
    let verified = visit.verification_of(account).await?;
    visit.page(
        "office/code.html",
        context! { code, verified, minutes => code::LIFETIME.num_minutes() },
    )
}
