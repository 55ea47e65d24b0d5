//! What a person showed before being asked for a second factor.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FirstStep {
    Password,
    Session,
    ResetLink,
}
