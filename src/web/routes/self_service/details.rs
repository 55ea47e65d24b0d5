//! Editing one's details, and downloading all of one's data.

use minijinja::context;

use super::forms::{download, refused};
use crate::{
    accounts::{
        rules::GENDERS,
        self_service::{self, details::Details},
    },
    directory::Account,
    failure::{Failure, FieldErrors},
    web::{Reply, Visit, dispatch::Routes, see_other},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/details", show)
        .post("/account/details", submit)
        .get("/account/data", data);
}

async fn show(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    let form = Details::of(&account);
    page(visit, &account, &form, &FieldErrors::default())
}

async fn submit(visit: &Visit) -> Reply {
    let form: Details = visit.form().await?;
    let account = visit.signed_in().await?.account;
    match form.save(visit.centre(), &account.id, visit.now).await {
        Ok(()) => Ok(see_other("/account?notice=saved")),
        Err(failure) => refused(failure, async |errors| page(visit, &account, &form, errors)).await,
    }
}

fn page(visit: &Visit, account: &Account, form: &Details, errors: &FieldErrors) -> Reply {
    let context = context! {
        form,
        errors,
        genders => GENDERS,
        is_hard => account.verification.is_some(),
        has_birthdate => account.birthdate.is_some(),
    };
    visit.page("account/details.html", context)
}

async fn data(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    let data = self_service::my_data(visit.centre(), &account, visit.now).await?;
    let json = serde_json::to_vec_pretty(&data).map_err(Failure::internal)?;
    Ok(download("my-data.json", "application/json", json))
}
