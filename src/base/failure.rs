//! The errors of a request or command, grouped by who is at fault.
//!
//! If the caller is at fault, the message is shown to them and logged. If we are, the cause is only
//! logged. Once a request knows an account, neither may name a facility.

use std::{collections::BTreeMap, fmt};

use super::cause;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    Fields(FieldErrors),
    #[error("{0}")]
    TooLarge(String),
    #[error("{0}")]
    Forbidden(String),
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Conflict(String),
    #[error("There were too many attempts. Please wait {seconds} seconds, then try again.")]
    Throttled { seconds: u32 },
    /// This node is cut off from most of its cluster, and nothing was written.
    #[error(
        "Changes cannot be saved at the moment, because this site is cut off from most of the others. Signing in still works. Please try again later."
    )]
    NoMajority,
    /// Something that we depend on is down or overloaded; trying again later can help.
    #[error("{0}")]
    Unavailable(String),
    #[error("{}", cause::describe(.0))]
    Internal(anyhow::Error),
}

impl Failure {
    pub fn invalid(sentence: impl Into<String>) -> Self {
        Self::Invalid(sentence.into())
    }

    /// Makes the failure for a request that a library could not parse. The person gets the
    /// sentence, and the log the library's own words.
    pub fn unreadable(error: impl fmt::Display, sentence: &str) -> Self {
        tracing::info!(
            cause = cause::excerpt(&error.to_string()),
            "request unreadable"
        );
        Self::invalid(sentence)
    }

    pub fn forbidden(sentence: impl Into<String>) -> Self {
        Self::Forbidden(sentence.into())
    }

    pub fn not_found(sentence: impl Into<String>) -> Self {
        Self::NotFound(sentence.into())
    }

    pub fn field(name: &'static str, sentence: impl Into<String>) -> Self {
        Self::Fields(FieldErrors(BTreeMap::from([(name, sentence.into())])))
    }

    pub fn internal(cause: impl Into<anyhow::Error>) -> Self {
        Self::Internal(cause.into())
    }
}

impl From<anyhow::Error> for Failure {
    fn from(cause: anyhow::Error) -> Self {
        Self::Internal(cause)
    }
}

/// The errors of a form, by field, so that each message can be shown beside its field.
#[derive(Debug, Default, serde::Serialize)]
pub struct FieldErrors(BTreeMap<&'static str, String>);

impl FieldErrors {
    pub fn add(&mut self, name: &'static str, sentence: impl Into<String>) {
        self.0.insert(name, sentence.into());
    }

    /// Returns the value if it is valid, and otherwise records its error under `name`.
    pub fn check<T>(&mut self, name: &'static str, checked: Result<T, String>) -> Option<T> {
        checked.map_err(|sentence| self.add(name, sentence)).ok()
    }

    /// Joins the messages, each after its field's name, for output that has no form to show them
    /// in.
    pub fn by_name(&self) -> String {
        let named = self
            .0
            .iter()
            .map(|(name, sentence)| format!("({name}) {sentence}"));
        named.collect::<Vec<_>>().join(" ")
    }

    pub fn finish(self) -> Result<()> {
        if self.0.is_empty() {
            Ok(())
        } else {
            Err(Failure::Fields(self))
        }
    }
}

impl fmt::Display for FieldErrors {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sentences: Vec<&str> = self.0.values().map(String::as_str).collect();
        out.write_str(&sentences.join(" "))
    }
}
