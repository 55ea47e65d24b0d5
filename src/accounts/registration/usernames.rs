//! Whether a username is free, and others to suggest when it is not.

use super::unconfirmed::Unconfirmed;
use crate::{
    accounts::{claims::Claim, rules},
    bytes,
    centre::Centre,
    clock::Time,
    failure::Result,
};

const SUGGESTIONS: usize = 3;
const CANDIDATES: usize = 10;

pub async fn is_free(centre: &Centre, name: &str, ticket: &str, now: Time) -> Result<bool> {
    let waiting = Unconfirmed::named(centre, name).await?;
    Ok(waiting.is_none_or(|held| held.value.yields_to(ticket, now))
        && !Claim::is_held(centre, name, now).await?
        && centre.directory.accounts_named(name).await?.is_empty())
}

/// The sentence for a name that is taken.
pub async fn taken(centre: &Centre, name: &str, ticket: &str, now: Time) -> Result<String> {
    let stem: String = name.chars().take(60).collect();
    let mut free = Vec::new();
    for _ in 0..CANDIDATES {
        let number = 10 + u16::from_be_bytes(bytes::random()) % 990;
        if let Ok(candidate) = rules::username(&format!("{stem}{number}"))
            && free.len() < SUGGESTIONS
            && !free.contains(&candidate)
            && is_free(centre, &candidate, ticket, now).await?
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
