//! What a handler returns: a response, or the reason why it ended early.

use actix_web::{
    HttpResponse,
    http::{StatusCode, header},
};

use super::security_headers::EXTERNAL_FORM_POLICY;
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

/// Returns a 303 redirect.
pub fn see_other(location: &str) -> HttpResponse {
    HttpResponse::SeeOther()
        .insert_header((header::LOCATION, location))
        .finish()
}

pub trait ReplyExt {
    fn with_status(self, status: StatusCode) -> Self;

    /// Lifts the `form-action` restriction, for a page whose form posts to a facility or ends in a
    /// redirect to one.
    fn allow_external_forms(self) -> Self;
}

impl ReplyExt for Reply {
    fn with_status(mut self, status: StatusCode) -> Self {
        if let Ok(response) = &mut self {
            *response.status_mut() = status;
        }
        self
    }

    fn allow_external_forms(mut self) -> Self {
        if let Ok(response) = &mut self {
            let policy = header::HeaderValue::from_static(EXTERNAL_FORM_POLICY);
            response
                .headers_mut()
                .insert(header::CONTENT_SECURITY_POLICY, policy);
        }
        self
    }
}
