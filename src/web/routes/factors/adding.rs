//! Adding a passkey or an authenticator app.

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{
    OVERVIEW,
    overview::{codes_page, unlocked},
    passkey, qr,
};
use crate::{
    accounts::factors::{Unlocked, factor_name},
    clock::Span,
    directory::{Account, AccountId},
    failure::{Failure, FieldErrors, Result},
    seal::Sealed,
    secret::Secret,
    signin::factors::{Tested, app::Key, passkey::Creation},
    web::{Reply, Visit, dispatch::Routes, routes::self_service::forms::refused, see_other},
};

const KEY_OFFERED_FOR: Span = Span::hours(1);

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/factors/app", show_app)
        .post("/account/factors/app", add_app)
        .get("/account/factors/passkey", show_passkey)
        .post("/account/factors/passkey", add_passkey);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    name: String,
    offer: String,
    code: Secret,
    ceremony: String,
    credential: String,
}

/// A key that has been shown to this account, and is not stored yet.
#[derive(Serialize, Deserialize)]
struct Offer {
    account: AccountId,
    key: Key,
}

impl Sealed for Offer {
    const PURPOSE: &'static str = "app-offer/1";
}

async fn show_app(visit: &Visit) -> Reply {
    let unlocked = unlocked(visit).await?;
    let account = &unlocked.signed_in().account;
    let offer = Offer {
        account: account.id.clone(),
        key: Key::generate(),
    };
    app_page(visit, account, &offer, "", &FieldErrors::default())
}

fn app_page(
    visit: &Visit,
    account: &Account,
    offer: &Offer,
    name: &str,
    errors: &FieldErrors,
) -> Reply {
    let centre = visit.centre();
    let uri = offer.key.uri(&centre.config.name, &account.username);
    let context = context! {
        offer => centre.seal(offer, visit.now + KEY_OFFERED_FOR)?,
        key => offer.key.in_base32(),
        qr => qr::drawing(&uri)?,
        uri,
        name,
        errors,
    };
    visit.page("factors/app.html", context)
}

async fn add_app(visit: &Visit) -> Reply {
    let mut unlocked = unlocked(visit).await?;
    let form: Form = visit.form().await?;
    let (centre, account) = (visit.centre(), unlocked.signed_in().account.clone());
    let offer = centre.unseal::<Offer>(&form.offer, visit.now).ok();
    let offer = (offer.filter(|offer| offer.account == account.id))
        .ok_or_else(|| Failure::invalid("This page has expired. Please add the app again."))?;
    let test = offer
        .key
        .test(centre, &account, form.code.expose(), visit.now);
    match store(visit, &mut unlocked, &form, "Authenticator app", test).await {
        Ok(codes) => added(visit, &unlocked, &codes),
        Err(failure) => {
            let show = async |errors: &_| app_page(visit, &account, &offer, &form.name, errors);
            refused(failure, show).await
        }
    }
}

async fn show_passkey(visit: &Visit) -> Reply {
    let unlocked = unlocked(visit).await?;
    let account = &unlocked.signed_in().account;
    passkey_page(visit, account, "", &FieldErrors::default())
}

fn passkey_page(visit: &Visit, account: &Account, name: &str, errors: &FieldErrors) -> Reply {
    let passkey = passkey::offer(visit, Creation::ask(visit.centre(), account)?)?;
    visit.page("factors/passkey.html", context! { passkey, name, errors })
}

async fn add_passkey(visit: &Visit) -> Reply {
    let mut unlocked = unlocked(visit).await?;
    let form: Form = visit.form().await?;
    let account = unlocked.signed_in().account.clone();
    let test = async {
        let creation: Creation = passkey::state(visit, &form.ceremony)?;
        (creation.test(visit.centre(), &account, &form.credential, visit.now)).await
    };
    match store(visit, &mut unlocked, &form, "Passkey", test).await {
        Ok(codes) => added(visit, &unlocked, &codes),
        Err(failure) => {
            let show = async |errors: &_| passkey_page(visit, &account, &form.name, errors);
            refused(failure, show).await
        }
    }
}

/// The name is checked first, so that a bad one does not cost the code.
async fn store(
    visit: &Visit,
    unlocked: &mut Unlocked,
    form: &Form,
    default_name: &str,
    test: impl Future<Output = Result<Tested>>,
) -> Result<Vec<Secret>> {
    let name = factor_name(&form.name, default_name)?;
    (unlocked.add(visit.centre(), &name, &test.await?, visit.now)).await
}

fn added(visit: &Visit, unlocked: &Unlocked, codes: &[Secret]) -> Reply {
    visit.keep_session(&unlocked.signed_in().session)?;
    if codes.is_empty() {
        return Ok(see_other(&format!("{OVERVIEW}?notice=added")));
    }
    codes_page(visit, unlocked, codes)
}
