//! `[coaching]`: how long coaching cases last.

use serde::Deserialize;

use super::Period;
use crate::base::clock::Span;

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct CoachingSettings {
    /// A case in which nothing happens for this long closes by itself.
    pub close_after: Period,
    /// How long a closed case is kept before it is deleted.
    pub keep: Period,
}

impl Default for CoachingSettings {
    fn default() -> Self {
        Self {
            close_after: Period(Span::days(60)),
            keep: Period(Span::days(90)),
        }
    }
}
