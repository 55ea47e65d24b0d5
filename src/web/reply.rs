//! What a handler returns: a response, or the reason why it ended early.

use actix_web::{HttpResponse, http::{StatusCode, header}};

use super::security_headers::LEAVING_POLICY;
use crate::base::failure::Failure;

pub type Reply = Result<HttpResponse, Stop>;

/// Why a handler ends early.
pub enum Stop {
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

pub fn see_other(location: &str) -> HttpResponse {
    HttpResponse::SeeOther()
        .insert_header((header::LOCATION, location))
        .finish()
}

pub trait ReplyExt {
    fn with_status(self, status: StatusCode) -> Self;

    /// For a page whose form posts to a facility, or ends in a redirect to one.
    fn leaving(self) -> Self;
}

impl ReplyExt for Reply {
    fn with_status(mut self, status: StatusCode) -> Self {
        if let Ok(response) = &mut self {
            *response.status_mut() = status;
        }
        self
    }

    fn leaving(mut self) -> Self {
        if let Ok(response) = &mut self {
            let policy = header::HeaderValue::from_static(LEAVING_POLICY);
            response
                .headers_mut()
                .insert(header::CONTENT_SECURITY_POLICY, policy);
        }
        self
    }
}
