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
mod look_choice;
mod looks;
mod render;
mod reply;
mod sealed_cookies;
mod security_headers;
mod site;
mod metrics;
mod pages;
mod post_auth;
mod request_context;
mod routes;
mod server;
mod session;
mod staff;

use self::{reply::{Reply, ReplyExt, Stop, see_other}, request_context::RequestContext};
pub use self::{
    pages::Pages,
    server::Listeners, site::Site};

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
