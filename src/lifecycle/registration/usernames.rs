//! Checking whether a username is free, and suggesting others when it is not.

use super::unconfirmed::Unconfirmed;
use crate::{
    accounts::{reservation::Reservation, rules},
    base::{bytes, clock::Time, failure::Result},
    services::core::Core,
};

const SUGGESTIONS: usize = 3;
const CANDIDATES: usize = 10;

pub async fn is_free(core: &Core, name: &str, ticket: &str, now: Time) -> Result<bool> {
    let waiting = Unconfirmed::named(core, name).await?;
    Ok(
        waiting.is_none_or(|held| held.value.is_replaceable_by(ticket, now))
            && !Reservation::is_held(core, name, now).await?
            && core.directory.accounts_named(name).await?.is_empty(),
    )
}

/// Returns the message for a username that is taken, with free ones to suggest.
pub async fn taken_message(core: &Core, name: &str, ticket: &str, now: Time) -> Result<String> {
    let stem: String = name.chars().take(60).collect();
    let mut free = Vec::new();
    for _ in 0..CANDIDATES {
        let number = 10 + u16::from_be_bytes(bytes::random()) % 990;
        if let Ok(candidate) = rules::username(&format!("{stem}{number}"))
            && free.len() < SUGGESTIONS
            && !free.contains(&candidate)
            && is_free(core, &candidate, ticket, now).await?
        {
            free.push(candidate);
        }
    }
    Ok(if free.is_empty() {
        "This username is taken.".into()
    } else {
        format!("This username is taken. Free ones: {}", free.join(", "))
    })
}
