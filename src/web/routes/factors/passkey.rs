//! The state of a passkey ceremony, on its way to the browser and back.

use minijinja::{Value, context};

use crate::{
    failure::{Failure, Result},
    seal::Sealed,
    signin::factors::passkey::LIFETIME,
    web::Visit,
};

/// What the macro in `factors/parts.html` takes.
pub fn offer<T: Sealed>(visit: &Visit, (options, state): (serde_json::Value, T)) -> Result<Value> {
    Ok(context! {
        options => options.to_string(),
        ceremony => visit.seal_for_browser(state, visit.now + LIFETIME)?,
    })
}

pub fn state<T: Sealed>(visit: &Visit, ceremony: &str) -> Result<T> {
    visit.open_for_browser(ceremony).ok_or_else(|| {
        Failure::field(
            "passkey",
            "This page has been open for too long. Please try again.",
        )
    })
}
