//! The state of a passkey ceremony, on its way to the browser and back.

use minijinja::{Value, context};

use crate::{
    authn::factors::passkey::LIFETIME,
    base::{
        crypto::seal::Sealed,
        failure::{Failure, Result},
    },
    web::RequestContext,
};

/// Seals a ceremony's state, and returns it with the options for the macro in `factors/parts.html`.
pub fn offer<T: Sealed>(
    ctx: &RequestContext,
    (options, state): (serde_json::Value, T),
) -> Result<Value> {
    Ok(context! {
        options => options.to_string(),
        ceremony => ctx.seal_for_browser(state, ctx.now + LIFETIME)?,
    })
}

/// Unseals the state of a ceremony that this browser was offered.
pub fn state<T: Sealed>(ctx: &RequestContext, ceremony: &str) -> Result<T> {
    ctx.open_for_browser(ceremony).ok_or_else(|| {
        Failure::field(
            "passkey",
            "This page has been open for too long. Please try again.",
        )
    })
}
