//! Pages that give back a text which could not be sent. While a long one is written, the session
//! may end, or the case may pass to someone else.

use actix_web::{HttpResponse, http::StatusCode};
use minijinja::context;

use crate::{
    base::failure::Failure,
    web::{Reply, ReplyExt, RequestContext, Stop, errors},
};

/// Returns a page that holds the posted form, to be sent again, if its sender is no longer signed
/// in.
pub async fn page(ctx: &RequestContext) -> Result<Option<HttpResponse>, Stop> {
    if ctx.session().await?.is_some() {
        return Ok(None);
    }
    let mut fields: Vec<(String, String)> = ctx.form().await.unwrap_or_default();
    fields.retain(|(name, _)| name != "csrf");
    if fields.is_empty() {
        return Err(Stop::Redirect("/login".into()));
    }
    let context = context! { action => ctx.request.path(), fields };
    ctx.page("coaching/unsent.html", context)
        .with_status(StatusCode::FORBIDDEN)
        .map(Some)
}

/// Shows `text` to its writer if what it answers has been deleted, or given to someone else.
pub fn if_gone(ctx: &RequestContext, text: &str, reply: Reply) -> Reply {
    match reply {
        Err(Stop::Failure(failure @ Failure::NotFound(_))) if !text.is_empty() => {
            let context = context! { cause => failure.to_string(), text };
            Ok(errors::for_failure(
                ctx.public_page("coaching/gone.html", context)?,
                &failure,
            ))
        }
        other => other,
    }
}
