//! What the user office's handlers share: sessions, pages, and protection against CSRF.

use std::{collections::VecDeque, sync::Mutex};

use actix_web::{
    HttpRequest, HttpResponse,
    http::{StatusCode, header},
};
use anyhow::{Result, ensure};
use minijinja::{Value, context};

use super::{
    archive::Archive,
    identity::Identity,
    pending::PendingProposals,
    provider::{AssertedLogin, Provider},
    users::{User, Users},
};
use crate::{
    base::{bytes, sync::lock},
    demo::samples::SampleFacility,
    services::core::Core,
    web::Pages,
};

const MAX_SESSIONS: usize = 1000;

pub struct Site {
    pub sample: &'static SampleFacility,
    pub provider: Provider,
    pub pages: Pages,
    pub users: Users,
    pub archive: Archive,
    pub pending: PendingProposals,
    pub sessions: Mutex<VecDeque<(String, Session)>>,
}

#[derive(Clone, Default)]
pub struct Session {
    /// What the centre asserted, after a central sign-in.
    pub received: Option<AssertedLogin>,
    /// The username of the local account that is signed in.
    pub username: Option<String>,
    pub csrf: String,
}

impl Session {
    pub fn identity(&self) -> Option<Identity> {
        self.received.as_ref().map(Identity::of)
    }
}

pub fn see_other(url: &str) -> HttpResponse {
    HttpResponse::SeeOther()
        .insert_header((header::LOCATION, url))
        .finish()
}

pub fn cookie<'a>(request: &'a HttpRequest, name: &str) -> Option<&'a str> {
    let cookies = request.headers().get(header::COOKIE)?.to_str().ok()?;
    cookies
        .split("; ")
        .find_map(|cookie| cookie.strip_prefix(name)?.strip_prefix('='))
}

impl Site {
    pub fn core(&self) -> &Core {
        &self.provider.core
    }

    pub fn page(&self, status: StatusCode, template: &str, context: Value) -> HttpResponse {
        let context = context! { name => self.sample.name, ..context };
        match self.pages.render(template, context) {
            Ok(html) => HttpResponse::build(status)
                .content_type("text/html; charset=utf-8")
                .insert_header((header::CACHE_CONTROL, "no-store"))
                .insert_header((header::X_FRAME_OPTIONS, "DENY"))
                .body(html),
            Err(error) => HttpResponse::InternalServerError()
                .content_type("text/plain")
                .body(error.to_string()),
        }
    }

    pub fn refusal(&self, status: StatusCode, title: &str, sentence: &str) -> HttpResponse {
        self.page(status, "demo/refusal.html", context! { title, sentence })
    }

    /// Returns the response, or shows its error on the home page.
    pub fn or_refusal(&self, response: Result<HttpResponse>) -> HttpResponse {
        response.unwrap_or_else(|error| {
            let context = context! { received => (), user => (), problem => format!("{error:#}") };
            self.page(StatusCode::FORBIDDEN, "demo/facility.html", context)
        })
    }

    pub fn session(&self, request: &HttpRequest) -> Option<Session> {
        let id = cookie(request, self.sample.slug)?;
        let sessions = lock(&self.sessions);
        let found = sessions.iter().find(|(known, _)| known == id);
        found.map(|(_, session)| session.clone())
    }

    pub fn user(&self, session: &Session) -> Option<User> {
        self.users.named(session.username.as_ref()?)
    }

    /// Returns the session of a posted form, if its CSRF token shows that it came from our own
    /// page.
    pub fn session_of_form(&self, request: &HttpRequest, csrf: &str) -> Result<Session> {
        let session = self.session(request).unwrap_or_default();
        ensure!(
            !csrf.is_empty() && bytes::same_secret(session.csrf.as_bytes(), csrf.as_bytes()),
            "the form has expired, or did not come from this site"
        );
        Ok(session)
    }

    /// Starts a session in place of the one given. Every change of who is signed in gets a new
    /// cookie and a new CSRF token.
    pub fn begin(
        &self,
        mut session: Session,
        respond: impl FnOnce(&Session) -> HttpResponse,
    ) -> Result<HttpResponse> {
        self.end(|other| other.csrf == session.csrf);
        session.csrf = bytes::random_id();
        let (id, mut response) = (bytes::random_id(), respond(&session));
        let cookie = format!("{}={id}; Path=/; HttpOnly; SameSite=Lax", self.sample.slug);
        response
            .headers_mut()
            .insert(header::SET_COOKIE, cookie.parse()?);
        let mut sessions = lock(&self.sessions);
        sessions.push_front((id, session));
        sessions.truncate(MAX_SESSIONS);
        Ok(response)
    }

    pub fn end(&self, is_over: impl Fn(&Session) -> bool) {
        lock(&self.sessions).retain(|(_, session)| !is_over(session));
    }
}
