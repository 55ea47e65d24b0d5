//! What an account would release to a service provider.
//!
//! This names both, so nothing here may be stored or logged: that is why a name that is not
//! found is an outcome, and not a failure.

use serde::Serialize;

use crate::{
    accounts,
    base::{
        clock::Time,
        config::{Config, IdentifierScheme},
        failure::{Failure, FieldErrors, Result},
    },
    directory::{Account, Status},
    parties::{
        Facility, NameKind, Parties, PartyKey, identifiers,
        release::{self, Released},
    },
};

#[derive(Serialize)]
pub struct Preview {
    pub username: String,
    pub facility: String,
    pub release: String,
    /// Why the sign-in would end before anything is sent.
    pub obstacle: Option<&'static str>,
    /// Why the facility may take the person for someone new.
    pub warning: Option<String>,
    pub name_id: NameId,
    pub attributes: Vec<Attribute>,
}

/// The NameID for a request that leaves the format open.
#[derive(Serialize)]
pub struct NameId {
    pub kind: NameKind,
    pub format: &'static str,
    /// There is none for a transient name, which is new each time.
    pub value: Option<String>,
}

#[derive(Serialize)]
pub struct Attribute {
    pub friendly_name: String,
    pub name: String,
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
    let kind = facility.default_name_kind();
    let name_id = NameId {
        kind,
        format: kind.format(),
        value: identifiers::lasting_name(&parties.core, &account, &facility, kind)?,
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
        (
            kind == NameKind::Email && name_id.value.is_none(),
            "The facility's NameID is the mail address, and the account has none.",
        ),
    ];
    let attributes = release::attributes(&parties.core, &account, &facility, None).await?;
    Ok(Ok(Preview {
        obstacle: obstacles
            .into_iter()
            .find_map(|(holds, words)| holds.then_some(words)),
        warning: missing_source(&parties.core.config, &account, &facility),
        name_id,
        attributes: attributes.into_iter().flat_map(Attribute::all_of).collect(),
        username: account.username,
        facility: facility.name(),
        release: facility.settings.release.clone(),
    }))
}

fn missing_source(config: &Config, account: &Account, facility: &Facility) -> Option<String> {
    let settings = config.identifiers.shibboleth.as_ref()?;
    let is_missing = facility.settings.identifiers == IdentifierScheme::Shibboleth
        && identifiers::computed::source_value(settings, account).is_none();
    let source = &settings.source;
    is_missing.then(|| {
        format!("The account has no {source}, so it gets our own identifiers and not Shibboleth's.")
    })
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
    /// Lists an attribute under each name by which it is sent.
    fn all_of(Released { grant, values }: Released) -> impl Iterator<Item = Self> + use<> {
        let values = match grant.is_eaa_key() {
            true => vec!["(a secret, not shown)".into()],
            false => values,
        };
        grant.encode(&values).into_iter().map(|sent| Self {
            friendly_name: match sent.friendly_name.as_str() {
                "" => sent.name.clone(),
                _ => sent.friendly_name,
            },
            name: sent.name,
            values: sent.values,
        })
    }
}
