//! The one place where a failure becomes a status and a page.
//!
//! The person gets a plain sentence and a reference. The log gets the cause.

use actix_web::{
    HttpResponse,
    http::{StatusCode, header},
};
use minijinja::context;

use super::{ReplyExt, RequestContext};
use crate::base::failure::Failure;

const RETRY_SECONDS: u32 = 10;
const MAX_LOGGED_CHARS: usize = 500;

pub fn status(failure: &Failure) -> StatusCode {
    match failure {
        Failure::Invalid(_) | Failure::Fields(_) => StatusCode::BAD_REQUEST,
        Failure::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
        Failure::Forbidden(_) => StatusCode::FORBIDDEN,
        Failure::NotFound(_) => StatusCode::NOT_FOUND,
        Failure::Conflict(_) => StatusCode::CONFLICT,
        Failure::Throttled { .. } => StatusCode::TOO_MANY_REQUESTS,
        Failure::Unavailable(_) | Failure::NoMajority => StatusCode::SERVICE_UNAVAILABLE,
        Failure::Internal(_) => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

pub fn page(ctx: &RequestContext, failure: &Failure) -> HttpResponse {
    let sentence = failure.to_string();
    let (title, sentence) = match failure {
        Failure::Unavailable(_) => (
            "Please try again shortly",
            "The service cannot do this right now. Nothing is wrong with your account.",
        ),
        Failure::Internal(_) => (
            "Something went wrong",
            "The fault is on our side. Please try again later.",
        ),
        Failure::NoMajority => ("Please try again later", sentence.as_str()),
        Failure::Throttled { .. } => ("Please wait a moment", sentence.as_str()),
        Failure::NotFound(_) => ("Not found", sentence.as_str()),
        Failure::Forbidden(_) => ("That is not allowed", sentence.as_str()),
        _ => ("That did not work", sentence.as_str()),
    };
    for_failure(render(ctx, status(failure), title, sentence), failure)
}

/// Gives a response the status of a failure, and logs the cause.
pub fn for_failure(mut response: HttpResponse, failure: &Failure) -> HttpResponse {
    let status = status(failure);
    let cause = match failure {
        Failure::Internal(technical) => format!("{technical:#}"),
        _ => failure.to_string(),
    };
    let cause: String = cause.chars().take(MAX_LOGGED_CHARS).collect();
    match failure {
        Failure::Internal(_) => tracing::error!(status = status.as_u16(), cause, "request failed"),
        Failure::Unavailable(_) => {
            tracing::warn!(status = status.as_u16(), cause, "request failed")
        }
        _ => tracing::info!(status = status.as_u16(), cause, "request refused"),
    }
    *response.status_mut() = status;
    let wait = match failure {
        Failure::Throttled { seconds } => *seconds,
        Failure::Unavailable(_) | Failure::NoMajority => RETRY_SECONDS,
        _ => return response,
    };
    response
        .headers_mut()
        .insert(header::RETRY_AFTER, wait.into());
    response
}

/// Renders 404, or 405 if the path takes other methods, which `allowed` lists.
pub fn no_route(ctx: &RequestContext, allowed: Vec<&str>) -> HttpResponse {
    if allowed.is_empty() {
        return render(
            ctx,
            StatusCode::NOT_FOUND,
            "Not found",
            "There is no page at this address. If a link in a mail led here, it may have been cut short: copy all of it into the address bar.",
        );
    }
    let sentence =
        "This address cannot be opened in this way. Please start again from where you came.";
    let mut response = render(
        ctx,
        StatusCode::METHOD_NOT_ALLOWED,
        "That did not work",
        sentence,
    );
    if let Ok(allowed) = allowed.join(", ").try_into() {
        response.headers_mut().insert(header::ALLOW, allowed);
    }
    response
}

fn render(ctx: &RequestContext, status: StatusCode, title: &str, sentence: &str) -> HttpResponse {
    let page = ctx.public_page(
        "error.html",
        context! { title, sentence, reference => ctx.reference },
    );
    // An operator's template may be what failed.
    let plain = || {
        HttpResponse::build(status)
            .content_type("text/plain; charset=utf-8")
            .body(sentence.to_owned())
    };
    page.with_status(status).unwrap_or_else(|_| plain())
}
