//! The HTTP side: parse, call one feature, render.
//!
//! `routes` lists the handlers. Each gets a [`RequestContext`] and gives a [`Reply`]; `dispatch` wraps it
//! with what every response needs: cookies, security headers, and a page for any failure.

mod assets;
mod browser;
mod client;
mod connection;
mod cookies;
mod dispatch;
mod errors;
mod form;
mod heartbeat;
mod looks;
mod metrics;
mod pages;
mod post_auth;
mod request_context;
mod routes;
mod server;
mod session;
mod staff;

use actix_web::{HttpResponse, http::header};

use self::request_context::RequestContext;
pub use self::{
    pages::Pages,
    server::{Listeners, Site},
};
use crate::base::failure::Failure;

type Reply = Result<HttpResponse, Stop>;

/// Why a handler ends early.
enum Stop {
    Failure(Failure),
    /// The person must go to this path first.
    Redirect(String),
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Failure(failure)
    }
}

impl From<anyhow::Error> for Stop {
    fn from(cause: anyhow::Error) -> Self {
        Self::Failure(cause.into())
    }
}

fn see_other(location: &str) -> HttpResponse {
    HttpResponse::SeeOther()
        .insert_header((header::LOCATION, location))
        .finish()
}

/// A path with one query parameter.
fn with_query(path: &str, name: &str, value: &str) -> String {
    url::form_urlencoded::Serializer::for_suffix(format!("{path}?"), path.len() + 1)
        .append_pair(name, value)
        .finish()
}

/// `text` if it is a path on this site, and so safe to redirect to.
fn local_path(text: &str) -> Option<&str> {
    let is_plain = (text.bytes()).all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    (is_plain && text.starts_with('/') && !text.starts_with("//")).then_some(text)
}
