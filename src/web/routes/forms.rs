//! What the handlers of forms share: the fields of mailed links, showing a form again, and
//! downloads.

use actix_web::{HttpResponse, http::header};
use serde::Deserialize;

use crate::{
    authn::Attempt,
    base::{
        failure::{Failure, FieldErrors, Result},
        secret::Secret,
    },
    directory::Account,
    lifecycle::self_service::Reauthenticated,
    web::{Reply, ReplyExt, RequestContext, errors},
};

#[derive(Deserialize)]
pub struct Link {
    pub token: String,
}

#[derive(Deserialize)]
pub struct LinkWithPassword {
    pub token: String,
    #[serde(default)]
    pub password: Secret,
}

/// Shows the form again, with what was typed, if the person can mend the failure or wait it out.
pub async fn redisplay(failure: Failure, show: impl AsyncFnOnce(&FieldErrors) -> Reply) -> Reply {
    match &failure {
        Failure::Fields(fields) => show(fields).await.with_status(errors::status(&failure)),
        Failure::Throttled { .. } => {
            let mut whole = FieldErrors::default();
            whole.add("form", failure.to_string());
            Ok(errors::for_failure(show(&whole).await?, &failure))
        }
        _ => Err(failure.into()),
    }
}

/// Checks the password of someone who is signed in, before a sensitive change.
pub async fn reauthenticate(
    ctx: &RequestContext,
    account: &Account,
    password: &Secret,
) -> Result<Reauthenticated> {
    let attempt = Attempt {
        name: &account.username,
        password,
        address: ctx.address(),
        known_accounts: &ctx.known_accounts(),
    };
    Reauthenticated::by(ctx.lifecycle(), account, &attempt, ctx.now).await
}

pub fn download(name: &'static str, media_type: &'static str, content: Vec<u8>) -> HttpResponse {
    HttpResponse::Ok()
        .content_type(media_type)
        .insert_header(header::ContentDisposition::attachment(name))
        .body(content)
}
