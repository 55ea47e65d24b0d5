//! The release profiles.

use super::attributes::*;
use crate::failure::{Failure, Result};

const UMBRELLA: &[&Definition] = &[
    &UID,
    &EAA_HASH,
    &FORMER_HASH,
    &EAA_KEY,
    &ASSURANCE,
    &VERIFIED_BY,
    &VERIFIED_AT,
];

const PASS: &[&Definition] = &[
    &DISPLAY_NAME,
    &GIVEN_NAME,
    &SURNAME,
    &MAIL,
    &EMPLOYEE_NUMBER,
    &PRINCIPAL_NAME,
    &SCOPED_AFFILIATION,
    &UNIQUE_ID,
];

pub fn profile(name: &str) -> Result<&'static [&'static Definition]> {
    match name {
        "umbrella" => Ok(UMBRELLA),
        "pass" => Ok(PASS),
        _ => Err(Failure::invalid(format!(
            "There is no release profile named {name:?}; choose umbrella or pass."
        ))),
    }
}
