//! Telling a person of a change to their account.

use std::sync::Arc;

use minijinja::{Value, context};

use crate::{centre::Centre, clock::Time, directory::Account, outbox};

/// Mails them, if we know their address. The change is made, so a failure must not seem to undo it.
pub async fn tell(
    centre: &Arc<Centre>,
    account: &Account,
    template: &str,
    context: Value,
    now: Time,
) {
    let context = context! { username => account.username, ..context };
    if let Some(address) = account.address()
        && let Err(failure) = outbox::send(centre, address, template, context, now).await
    {
        let cause = failure.to_string();
        tracing::warn!(template, cause, "a notice could not be queued");
    }
}
