//! Reading and exporting a proposal, and handing it back to the module manager.

use actix_web::{
    HttpRequest, HttpResponse,
    http::{StatusCode, header},
    web::{Data, Path},
};
use minijinja::context;

use super::{archive::Submitted, site::Site, users::User};
use crate::portal::proposals::{self, file};

/// Returns the page for a missing proposal. Someone else's proposal gets the same page.
pub fn not_found(site: &Site) -> HttpResponse {
    let sentence = "There is no such proposal among those that you may read. If you were submitting one, please send it again from the editor.";
    site.refusal(StatusCode::NOT_FOUND, "Not found", sentence)
}

fn readable(site: &Site, request: &HttpRequest, id: &str) -> Option<(User, Submitted)> {
    let user = site.user(&site.session(request)?)?;
    let found = site
        .archive
        .readable_by(&user)
        .into_iter()
        .find(|it| it.id == id)?;
    Some((user, found))
}

pub async fn show(site: Data<Site>, request: HttpRequest, id: Path<String>) -> HttpResponse {
    let Some((user, submitted)) = readable(&site, &request, &id) else {
        return not_found(&site);
    };
    let previews = match proposals::render(site.core(), &submitted.general).await {
        Ok(previews) => previews,
        Err(failure) => {
            let status = StatusCode::SERVICE_UNAVAILABLE;
            return site.refusal(status, "Please try again shortly", &failure.to_string());
        }
    };
    // Management may read and export, but resubmitting is for the authors.
    let file = submitted
        .is_by(&user)
        .then(|| file::write_on_one_line(&submitted.general));
    site.page(
        StatusCode::OK,
        "demo/proposal.html",
        context! { submitted, previews, file },
    )
}

pub async fn export(site: Data<Site>, request: HttpRequest, id: Path<String>) -> HttpResponse {
    let Some((_, Submitted { general, .. })) = readable(&site, &request, &id) else {
        return not_found(&site);
    };
    HttpResponse::Ok()
        .content_type("application/json")
        .insert_header((header::CACHE_CONTROL, "no-store"))
        .insert_header(header::ContentDisposition::attachment(file::name(&general)))
        .body(file::write(&general))
}
