//! Changing the password, signing out everywhere, and deleting the account.

use minijinja::context;
use serde::Deserialize;

use crate::{
    authn::PasswordLogin,
    base::{
        failure::{FieldErrors, Result},
        secret::Secret,
    },
    directory::Account,
    lifecycle::self_service,
    web::{
        Reply, RequestContext,
        dispatch::Routes,
        form::NoFields,
        routes::forms::{reauthenticate, redisplay},
        see_other,
    },
};

const PASSWORD_PAGE: &str = "account/password.html";
const DELETE_PAGE: &str = "account/delete.html";

pub fn add(routes: &mut Routes) {
    routes
        .get("/account/password", async |ctx: &RequestContext| {
            show(ctx, PASSWORD_PAGE).await
        })
        .post("/account/password", change_password)
        .post("/account/sessions/end", sign_out_everywhere)
        .get("/account/delete", async |ctx: &RequestContext| {
            show(ctx, DELETE_PAGE).await
        })
        .post("/account/delete", delete);
}

async fn show(ctx: &RequestContext, template: &str) -> Reply {
    let account = ctx.signed_in().await?.account;
    page(ctx, template, &account, &FieldErrors::default())
}

fn page(ctx: &RequestContext, template: &str, account: &Account, errors: &FieldErrors) -> Reply {
    ctx.page(template, context! { username => account.username, errors })
}

async fn change_password(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        password: Secret,
        new_password: Secret,
    }
    let form: Form = ctx.form().await?;
    let mut signed_in = ctx.signed_in().await?;
    let account = signed_in.account.clone();
    let changed = async {
        let reauthenticated = reauthenticate(ctx, &account, &form.password).await?;
        self_service::change_password(
            ctx.lifecycle(),
            reauthenticated,
            &form.new_password,
            ctx.now,
        )
        .await
    };
    match changed.await {
        Ok(login) => {
            match login {
                PasswordLogin::Complete(login) => drop(ctx.start_session(login).await?),
                // This session has presented the factor already.
                PasswordLogin::MfaRequired(account) => {
                    signed_in.outlive_change(account);
                    ctx.store_session(&signed_in.session)?;
                }
            }
            Ok(see_other("/account?notice=password"))
        }
        Err(failure) => {
            let show = async |errors: &_| page(ctx, PASSWORD_PAGE, &account, errors);
            redisplay(failure, show).await
        }
    }
}

async fn sign_out_everywhere(ctx: &RequestContext) -> Reply {
    ctx.form::<NoFields>().await?;
    let account = ctx.signed_in().await?.account;
    self_service::sign_out_everywhere(ctx.lifecycle(), &account.id).await?;
    if log_out(ctx).await? {
        return Ok(see_other("/logout"));
    }
    ctx.public_page("account/signed_out.html", context! {})
}

async fn delete(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        password: Secret,
    }
    let form: Form = ctx.form().await?;
    let account = ctx.signed_in().await?.account;
    let deleted = async {
        let reauthenticated = reauthenticate(ctx, &account, &form.password).await?;
        self_service::delete(ctx.lifecycle(), reauthenticated, ctx.now).await
    };
    if let Err(failure) = deleted.await {
        let show = async |errors: &_| page(ctx, DELETE_PAGE, &account, errors);
        return redisplay(failure, show).await;
    }
    let has_facilities = log_out(ctx).await?;
    ctx.public_page("account/deleted.html", context! { has_facilities })
}

/// Begins this browser's logout. Returns whether there are facilities for `/logout` to sign it out
/// of.
async fn log_out(ctx: &RequestContext) -> Result<bool> {
    let Some(participants) = ctx.participants() else {
        return Ok(false);
    };
    let has_facilities = !participants.is_empty();
    ctx.store_logout_round(&ctx.log_out(participants).await?)?;
    Ok(has_facilities)
}
