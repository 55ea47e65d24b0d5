//! Signing in and out through the centre.

use actix_web::{
    HttpRequest, HttpResponse,
    web::{Data, Form},
};
use anyhow::Result;
use serde::Deserialize;

use super::{
    local,
    site::{Session, Site, see_other},
};

#[derive(Deserialize)]
pub struct AcsForm {
    #[serde(rename = "SAMLResponse")]
    response: String,
}

pub async fn log_in(site: Data<Site>) -> HttpResponse {
    site.or_refusal(site.provider.request_url(false).map(|url| see_other(&url)))
}

/// Sends a request with IsPassive, for which the centre shows nothing: it answers at once, with the
/// person or without.
pub async fn log_in_passively(site: Data<Site>) -> HttpResponse {
    site.or_refusal(site.provider.request_url(true).map(|url| see_other(&url)))
}

pub async fn receive(site: Data<Site>, form: Form<AcsForm>) -> HttpResponse {
    site.or_refusal(single_sign_on(&site, &form.response))
}

fn single_sign_on(site: &Site, response: &str) -> Result<HttpResponse> {
    let Some(received) = site.provider.receive(response)? else {
        return Ok(see_other("/?no-session"));
    };
    let session = Session {
        received: Some(received),
        ..Session::default()
    };
    let identity = session.identity().unwrap_or_default();
    match site.users.find(|user| user.matches(&identity)) {
        Some(user) => local::sign_in(site, session, user.username),
        None => site.begin(session, |_| see_other("/")),
    }
}

pub async fn log_out(site: Data<Site>, request: HttpRequest) -> HttpResponse {
    let Some(received) = site.session(&request).and_then(|it| it.received) else {
        return see_other("/");
    };
    end_sessions(&site, &received.session_index);
    site.or_refusal(
        site.provider
            .logout_url(&received)
            .map(|url| see_other(&url)),
    )
}

pub async fn receive_logout(site: Data<Site>, request: HttpRequest) -> HttpResponse {
    let logout = site.provider.receive_logout(request.query_string());
    site.or_refusal(logout.map(|logout| {
        logout.map_or(see_other("/"), |logout| {
            end_sessions(&site, &logout.session_index);
            see_other(&logout.response_url)
        })
    }))
}

fn end_sessions(site: &Site, index: &str) {
    site.end(|session| {
        session
            .received
            .as_ref()
            .is_some_and(|it| it.session_index == index)
    });
}
