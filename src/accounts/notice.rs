//! Telling a person of a change to their account.

use std::sync::Arc;

use minijinja::{Value, context};

use crate::{base::clock::Time, directory::Account, services::outbox::Outbox};

/// Mails them, if we know their address. The change is made, so a failure must not seem to undo it.
pub async fn tell(
    outbox: &Arc<Outbox>,
    account: &Account,
    template: &str,
    context: Value,
    now: Time,
) {
    let context = context! { username => account.username, ..context };
    if let Some(address) = account.address()
        && let Err(failure) = outbox.send(address, template, context, now).await
    {
        let cause = failure.to_string();
        tracing::warn!(template, cause, "a notice could not be queued");
    }
}
