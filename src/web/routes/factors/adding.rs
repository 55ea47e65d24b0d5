//! Adding a passkey or an authenticator app.

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{
    OVERVIEW,
    overview::{codes_page, require_editor},
    qr,
};
use crate::{
    authn::factors::{NewFactor, app::Key, passkey::Registration},
    base::{
        clock::Span,
        crypto::seal::Sealed,
        failure::{Failure, FieldErrors, Result},
        secret::Secret,
    },
    directory::{Account, AccountId},
    lifecycle::factors::{FactorEditor, factor_name},
    web::{
        Reply, RequestContext,
        dispatch::Routes,
        routes::{forms::redisplay, passkey},
        see_other,
    },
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

async fn show_app(ctx: &RequestContext) -> Reply {
    let editor = require_editor(ctx).await?;
    let account = &editor.signed_in().account;
    let offer = Offer {
        account: account.id.clone(),
        key: Key::generate(),
    };
    app_page(ctx, account, &offer, "", &FieldErrors::default())
}

fn app_page(
    ctx: &RequestContext,
    account: &Account,
    offer: &Offer,
    name: &str,
    errors: &FieldErrors,
) -> Reply {
    let core = ctx.core();
    let uri = offer.key.uri(&core.config.name, &account.username);
    let context = context! {
        offer => core.seal(offer, ctx.now + KEY_OFFERED_FOR)?,
        key => offer.key.in_base32(),
        qr => qr::drawing(&uri)?,
        uri,
        name,
        errors,
    };
    ctx.page("factors/app.html", context)
}

async fn add_app(ctx: &RequestContext) -> Reply {
    let mut editor = require_editor(ctx).await?;
    let form: Form = ctx.form().await?;
    let (core, account) = (ctx.core(), editor.signed_in().account.clone());
    let offer = core.unseal::<Offer>(&form.offer, ctx.now).ok();
    let offer = offer
        .filter(|offer| offer.account == account.id)
        .ok_or_else(|| Failure::invalid("This page has expired. Please add the app again."))?;
    let verification = offer
        .key
        .verify_new(core, &account, form.code.expose(), ctx.now);
    match store(ctx, &mut editor, &form, "Authenticator app", verification).await {
        Ok(codes) => added(ctx, &editor, &codes),
        Err(failure) => {
            let show = async |errors: &_| app_page(ctx, &account, &offer, &form.name, errors);
            redisplay(failure, show).await
        }
    }
}

async fn show_passkey(ctx: &RequestContext) -> Reply {
    let editor = require_editor(ctx).await?;
    let account = &editor.signed_in().account;
    passkey_page(ctx, account, "", &FieldErrors::default())
}

fn passkey_page(
    ctx: &RequestContext,
    account: &Account,
    name: &str,
    errors: &FieldErrors,
) -> Reply {
    let passkey = passkey::offer(ctx, Registration::start(ctx.core(), account)?)?;
    ctx.page("factors/passkey.html", context! { passkey, name, errors })
}

async fn add_passkey(ctx: &RequestContext) -> Reply {
    let mut editor = require_editor(ctx).await?;
    let form: Form = ctx.form().await?;
    let account = editor.signed_in().account.clone();
    let verification = async {
        let registration: Registration = passkey::state(ctx, &form.ceremony)?;
        registration
            .finish(ctx.core(), &account, &form.credential, ctx.now)
            .await
    };
    match store(ctx, &mut editor, &form, "Passkey", verification).await {
        Ok(codes) => added(ctx, &editor, &codes),
        Err(failure) => {
            let show = async |errors: &_| passkey_page(ctx, &account, &form.name, errors);
            redisplay(failure, show).await
        }
    }
}

/// Verifies and stores a new factor, and returns any new recovery codes. The name is checked first,
/// so that a bad one does not use up the app's code.
async fn store(
    ctx: &RequestContext,
    editor: &mut FactorEditor,
    form: &Form,
    default_name: &str,
    verification: impl Future<Output = Result<NewFactor>>,
) -> Result<Vec<Secret>> {
    let name = factor_name(&form.name, default_name)?;
    editor
        .add(ctx.lifecycle(), &name, &verification.await?, ctx.now)
        .await
}

fn added(ctx: &RequestContext, editor: &FactorEditor, codes: &[Secret]) -> Reply {
    ctx.store_session(&editor.signed_in().session)?;
    if codes.is_empty() {
        return Ok(see_other(&format!("{OVERVIEW}?notice=added")));
    }
    codes_page(ctx, editor, codes)
}
