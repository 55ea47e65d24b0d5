//! The security headers of every response, and the Content-Security-Policy among them.

use actix_web::{
    HttpResponse,
    http::header::{self, HeaderName, HeaderValue},
};

macro_rules! policy {
    () => {
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self' data:; media-src 'self'; \
         connect-src 'self'; base-uri 'none'; frame-ancestors 'none'"
    };
}

/// The Content-Security-Policy of a page whose form leaves the centre.
///
/// It has no `form-action`: Chromium applies that to the redirects that follow a form, and a
/// facility's redirects can lead anywhere.
pub const EXTERNAL_FORM_POLICY: &str = policy!();
const DEFAULT_POLICY: &str = concat!(policy!(), "; form-action 'self'");

/// Adds the security headers that the handler has not set itself.
pub fn add_defaults(response: &mut HttpResponse, is_https: bool) {
    const ALWAYS: [(HeaderName, &str); 5] = [
        (header::CONTENT_SECURITY_POLICY, DEFAULT_POLICY),
        (header::X_FRAME_OPTIONS, "DENY"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    let https_only = is_https.then_some((header::STRICT_TRANSPORT_SECURITY, "max-age=31536000"));
    for (name, value) in ALWAYS.into_iter().chain(https_only) {
        if !response.headers().contains_key(&name) {
            response
                .headers_mut()
                .insert(name, HeaderValue::from_static(value));
        }
    }
}
