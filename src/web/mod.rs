//! The HTTP side: parse, call one feature, render.
//!
//! `server` binds the listeners, which share one [`Site`]. `routes` lists the handlers. Each gets a
//! [`RequestContext`] and returns a [`Reply`]; `dispatch` wraps it with what every response needs:
//! cookies, security headers, and a page for any failure.
//!
//! Files such as `form`, `session` and `staff` each add the methods of one subject to
//! `RequestContext`.

mod assets;
mod browser;
mod client;
mod connection;
mod cookies;
mod dispatch;
mod errors;
mod form;
mod heartbeat;
mod look_choice;
mod looks;
mod metrics;
mod pages;
mod post_auth;
mod render;
mod reply;
mod request_context;
mod routes;
mod sealed_cookies;
mod security_headers;
mod server;
mod session;
mod site;
mod staff;

pub use self::{pages::Pages, server::Listeners, site::Site};
use self::{
    reply::{Reply, ReplyExt, Stop, see_other},
    request_context::RequestContext,
};

/// Returns a path with one query parameter.
fn with_query(path: &str, name: &str, value: &str) -> String {
    url::form_urlencoded::Serializer::for_suffix(format!("{path}?"), path.len() + 1)
        .append_pair(name, value)
        .finish()
}

/// Returns `text` if it is a path on this site, and so safe to redirect to.
fn local_path(text: &str) -> Option<&str> {
    let is_plain = text
        .bytes()
        .all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    (is_plain && text.starts_with('/') && !text.starts_with("//")).then_some(text)
}
