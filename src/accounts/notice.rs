//! Notifying a person of a change to their account.

use std::sync::Arc;

use minijinja::{Value, context};

use crate::{base::clock::Time, directory::Account, services::outbox::Outbox};

/// Mails a notice to the account, if its address is known. A failure is only logged: the change is
/// already made, and must not seem undone.
pub async fn notify(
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
