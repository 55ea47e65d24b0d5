//! What an account would release to a service provider.
//!
//! This names both, so nothing here may be stored or logged: that is why a name that is not
//! found is an outcome, and not a failure.

use serde::Serialize;

use crate::{
    accounts,
    base::{
        clock::Time,
        failure::{Failure, FieldErrors, Result},
    },
    directory::Status,
    parties::{
        Parties, PartyKey,
        release::{self, Released},
    },
};

/// The attribute whose value is hidden: whoever knows it can answer for the facility in the update
/// handshake.
const SECRET_ATTRIBUTE: &str = "EAAKey";

#[derive(Serialize)]
pub struct Preview {
    pub username: String,
    pub facility: String,
    pub release: String,
    /// Why the sign-in would end before anything is sent.
    pub obstacle: Option<&'static str>,
    pub attributes: Vec<Attribute>,
}

#[derive(Serialize)]
pub struct Attribute {
    pub friendly_name: &'static str,
    pub name: &'static str,
    pub values: Vec<String>,
}

pub async fn release(
    parties: &Parties,
    entity_id: &str,
    account: &str,
    now: Time,
) -> Result<Result<Preview, FieldErrors>> {
    let mut errors = FieldErrors::default();
    let account = accounts::find(&parties.core, account.trim()).await;
    let account = errors.check("account", outcome(account)?);
    let facility = match parties
        .known_facility(&PartyKey::of(entity_id.trim()), now)
        .await
    {
        Ok(None) => Err(Failure::not_found("No service provider has this entityID.")),
        Err(Failure::Invalid(_)) => Err(Failure::invalid(
            "The metadata of this entityID has expired.",
        )),
        Ok(Some(facility)) => Ok(facility),
        Err(failure) => Err(failure),
    };
    let facility = errors.check("entity_id", outcome(facility)?);
    let (Some(account), Some(facility)) = (account, facility) else {
        return Ok(Err(errors));
    };
    let obstacles = [
        (!facility.settings.enabled, "The facility is disabled."),
        (
            facility.has_expired(now),
            "The facility's metadata has expired.",
        ),
        (
            account.status != Status::Active,
            "The account cannot sign in.",
        ),
        (
            !facility.relying_party().admits(&account, now),
            "The facility does not admit this account.",
        ),
    ];
    let attributes = release::attributes(&parties.core, &account, &facility)?;
    Ok(Ok(Preview {
        obstacle: obstacles
            .into_iter()
            .find_map(|(holds, words)| holds.then_some(words)),
        attributes: attributes.into_iter().map(Attribute::of).collect(),
        username: account.username,
        facility: facility.name(),
        release: facility.settings.release.clone(),
    }))
}

/// Separates our own failures, in the outer result, from the caller's mistakes, in the inner one.
/// Those quote what was typed.
fn outcome<T>(found: Result<T>) -> Result<Result<T, String>> {
    match found {
        Err(ours @ (Failure::Unavailable(_) | Failure::Internal(_))) => Err(ours),
        found => Ok(found.map_err(|failure| failure.to_string())),
    }
}

impl Attribute {
    fn of(Released { definition, values }: Released) -> Self {
        Self {
            friendly_name: definition.friendly_name,
            name: definition.name,
            values: match definition.friendly_name {
                SECRET_ATTRIBUTE => vec!["(a secret, not shown)".into()],
                _ => values,
            },
        }
    }
}
