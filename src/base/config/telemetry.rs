//! `[log]` and `[metrics]`: what operators see of a running server.

use std::net::SocketAddr;

use serde::Deserialize;

use super::Validator;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct LogSettings {
    pub level: LogLevel,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LogLevel {
    Error,
    #[serde(alias = "warn")]
    Warning,
    #[default]
    Info,
    /// This adds the libraries' own words for the errors that we reword.
    Debug,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct MetricsSettings {
    pub listen: Option<SocketAddr>,
}

impl MetricsSettings {
    pub(super) fn validate(&self, validator: &mut Validator, public: SocketAddr) {
        validator.require(
            self.listen != Some(public),
            "metrics.listen",
            "give another address or port than http.listen",
        );
    }
}
