//! A long text can take longer to write than a session lasts.

use actix_web::{HttpResponse, http::StatusCode};
use minijinja::context;

use crate::web::{Stop, Visit, visit::ReplyExt};

/// For a form from someone who is no longer signed in: a page that holds it, to be sent again.
pub async fn page(visit: &Visit) -> Result<Option<HttpResponse>, Stop> {
    if visit.session().await?.is_some() {
        return Ok(None);
    }
    let mut fields: Vec<(String, String)> = visit.form().await.unwrap_or_default();
    fields.retain(|(name, _)| name != "csrf");
    if fields.is_empty() {
        return Err(Stop::Redirect("/login".into()));
    }
    let context = context! { action => visit.request.path(), fields };
    visit
        .page("coaching/unsent.html", context)
        .with_status(StatusCode::FORBIDDEN)
        .map(Some)
}
