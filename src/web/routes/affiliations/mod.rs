//! Affiliations: the type-ahead, a person's own choice, and the managers' pages.

mod account;
mod entries;
mod requests;

use actix_web::{HttpResponse, http::StatusCode};
use serde::Deserialize;

use crate::{
    affiliations::{self, Match},
    base::failure::{Failure, FieldErrors, Result},
    web::{Reply, ReplyExt, RequestContext, dispatch::Routes, see_other},
};

pub fn add(routes: &mut Routes) {
    routes.get("/affiliations/search", suggest);
    account::add(routes);
    entries::add(routes);
    requests::add(routes);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Query {
    id: String,
    q: String,
    /// The name of a sentence in the template, so that a link cannot put words on the page.
    notice: String,
}

async fn matches(ctx: &RequestContext, text: &str) -> Result<Vec<Match>> {
    let found = affiliations::search(ctx.core(), text).await?;
    Ok(found.iter().map(Match::of).collect())
}

async fn suggest(ctx: &RequestContext) -> Reply {
    if ctx.session().await?.is_none() {
        return Err(Failure::forbidden("Sign in to search for organisations.").into());
    }
    Ok(HttpResponse::Ok().json(matches(ctx, &ctx.query::<Query>()?.q).await?))
}

/// Redirects to `next` on success, or shows the form again with what is wrong.
async fn redirect_or_redisplay(
    outcome: Result<()>,
    next: &str,
    form: impl AsyncFnOnce(FieldErrors) -> Reply,
) -> Reply {
    match outcome {
        Ok(()) => Ok(see_other(next)),
        Err(Failure::Fields(errors)) => form(errors).await.with_status(StatusCode::BAD_REQUEST),
        Err(failure) => Err(failure.into()),
    }
}
