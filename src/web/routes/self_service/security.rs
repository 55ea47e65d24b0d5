//! Changing the password, signing out everywhere, and deleting the account.

use minijinja::context;
use serde::Deserialize;

use super::forms::{prove, refused};
use crate::{
    accounts::self_service,
    directory::Account,
    failure::{FieldErrors, Result},
    secret::Secret,
    web::{Reply, Visit, dispatch::Routes, form::NoFields, see_other},
};

const PASSWORD_PAGE: &str = "account/password.html";
const DELETE_PAGE: &str = "account/delete.html";

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/password", async |visit: &Visit| {
            show(visit, PASSWORD_PAGE).await
        })
        .post("/account/password", change_password)
        .post("/account/sessions/end", sign_out_everywhere)
        .get("/account/delete", async |visit: &Visit| {
            show(visit, DELETE_PAGE).await
        })
        .post("/account/delete", delete);
}

async fn show(visit: &Visit, template: &str) -> Reply {
    let account = visit.signed_in().await?.account;
    page(visit, template, &account, &FieldErrors::default())
}

fn page(visit: &Visit, template: &str, account: &Account, errors: &FieldErrors) -> Reply {
    visit.page(template, context! { username => account.username, errors })
}

async fn change_password(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        password: Secret,
        new_password: Secret,
    }
    let form: Form = visit.form().await?;
    let mut signed_in = visit.signed_in().await?;
    let account = signed_in.account.clone();
    let changed = async {
        let proved = prove(visit, &account, &form.password).await?;
        self_service::change_password(visit.centre(), proved, &form.new_password, visit.now).await
    };
    match changed.await {
        Ok(account) => {
            if account.has_factor() {
                signed_in.outlive_change(account);
                visit.keep_session(&signed_in.session)?;
            } else {
                visit.start_session(account).await?;
            }
            Ok(see_other("/account?notice=password"))
        }
        Err(failure) => {
            let show = async |errors: &_| page(visit, PASSWORD_PAGE, &account, errors);
            refused(failure, show).await
        }
    }
}

async fn sign_out_everywhere(visit: &Visit) -> Reply {
    visit.form::<NoFields>().await?;
    let account = visit.signed_in().await?.account;
    self_service::sign_out_everywhere(visit.centre(), &account.id).await?;
    if log_out(visit).await? {
        return Ok(see_other("/logout"));
    }
    visit.public_page("account/signed_out.html", context! {})
}

async fn delete(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        password: Secret,
    }
    let form: Form = visit.form().await?;
    let account = visit.signed_in().await?.account;
    let deleted = async {
        let proved = prove(visit, &account, &form.password).await?;
        self_service::delete(visit.centre(), proved, visit.now).await
    };
    if let Err(failure) = deleted.await {
        let show = async |errors: &_| page(visit, DELETE_PAGE, &account, errors);
        return refused(failure, show).await;
    }
    let has_facilities = log_out(visit).await?;
    visit.public_page("account/deleted.html", context! { has_facilities })
}

/// True if there are facilities for `/logout` to sign this browser out of.
async fn log_out(visit: &Visit) -> Result<bool> {
    let Some(visited) = visit.visited() else {
        return Ok(false);
    };
    let has_facilities = !visited.is_empty();
    visit.keep_logout_round(&visit.log_out(visited).await?)?;
    Ok(has_facilities)
}
