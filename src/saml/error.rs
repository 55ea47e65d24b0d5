//! What can go wrong, grouped by who is at fault.

use openssl::error::ErrorStack;

/// Why a message or metadata was refused, or could not be written.
///
/// Each text is a plain clause. One about a request quotes neither its issuer nor a URL, so that it
/// can be logged without naming a facility.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Malformed(String),
    #[error("{0}")]
    TooLarge(String),
    /// A signature is missing, wrong or too weak.
    #[error("{0}")]
    Untrusted(String),
    #[error("{0}")]
    Stale(String),
    /// Signing or encrypting failed, which is our own fault.
    #[error("signing or encrypting failed: {0}")]
    Crypto(#[from] ErrorStack),
}

pub(super) fn malformed(cause: impl Into<String>) -> Error {
    Error::Malformed(cause.into())
}

pub(super) fn untrusted(cause: impl Into<String>) -> Error {
    Error::Untrusted(cause.into())
}

pub(super) fn too_large(what: &str, limit: u64) -> Error {
    Error::TooLarge(match limit >> 20 {
        0 => format!("{what} is larger than the limit of {} KiB", limit >> 10),
        mebibytes => format!("{what} is larger than the limit of {mebibytes} MiB"),
    })
}

/// Returns the first 100 characters of an untrusted text, on one line.
pub(super) fn excerpt(text: &str) -> String {
    crate::base::text::excerpt(text, 100)
}
