//! A service that signs people in by the token hand-off.

use serde::{Deserialize, Serialize};
use url::Url;

use super::{Admission, PartyKey, RelyingParty, relying_party::site_of, rules};
use crate::{
    accounts::{Accounts, terms::ServiceLink},
    base::{
        config::Config,
        crypto::seal::{Envelope, Sealed},
        failure::{Failure, Result},
        secret::Secret,
    },
    directory::{Among, OnDamage, Record},
    services::core::Core,
};

#[derive(Clone, Serialize, Deserialize)]
pub struct Service {
    /// The name, which never changes, because every `UserId` derives from it.
    pub name: String,
    pub settings: Settings,
    pub secret: Envelope,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Settings {
    pub title: String,
    pub enabled: bool,
    pub token_url: Url,
    /// The addresses and networks from which it may call.
    pub allow: Vec<String>,
    pub privacy_url: Option<Url>,
    #[serde(default)]
    pub require_mfa: bool,
    pub first_party: bool,
    /// The base URL of the user push, under which `portal/users` lies. Only a first-party service
    /// has one.
    pub push_url: Option<Url>,
}

/// A service's secret. It is sealed and not hashed, because our pushes carry it too.
#[derive(Serialize, Deserialize)]
pub struct Credential(pub Secret);

impl Sealed for Credential {
    const PURPOSE: &'static str = "service-secret/1";
}

impl Record for Service {
    const KIND: &'static str = "service";

    fn id(&self) -> String {
        self.name.clone()
    }

    fn lookups(&self) -> Vec<String> {
        vec![Envelope::LOOKUP.into(), key_lookup(&self.key())]
    }
}

fn key_lookup(key: &PartyKey) -> String {
    format!("service:{}", key.as_str())
}

impl Service {
    /// Loads a service, enabled or not. An error does not name the service.
    pub async fn named(core: &Core, name: &str) -> Result<Self> {
        let found = match rules::name(name) {
            Ok(name) => core.directory.record_value(&name).await?,
            Err(_) => None,
        };
        found.ok_or_else(Self::unknown)
    }

    pub fn unknown() -> Failure {
        Failure::not_found("There is no service of this name.")
    }

    pub async fn enabled(core: &Core, name: &str) -> Result<Self> {
        Self::named(core, name).await?.unless_disabled()
    }

    pub fn unless_disabled(self) -> Result<Self> {
        if self.settings.enabled {
            Ok(self)
        } else {
            Err(Failure::forbidden("This service is disabled."))
        }
    }

    pub fn base_url(&self, config: &Config) -> String {
        config.url(&format!("/services/{}", self.name))
    }

    pub fn secret(&self, core: &Core) -> Result<Secret> {
        let Credential(secret) = self.secret.open(&core.keys.current())?;
        Ok(secret)
    }

    /// Returns its ID as a relying party. Remembered consents derive from this, so it can never
    /// change.
    fn party_id(&self) -> String {
        format!("umbrella-idp:service:{}", self.name)
    }

    /// Returns the key that identifies it among a browser's remembered consents.
    fn key(&self) -> PartyKey {
        PartyKey::of(&self.party_id())
    }

    pub fn relying_party(&self) -> RelyingParty {
        let settings = &self.settings;
        RelyingParty {
            id: self.party_id(),
            name: settings.title.clone(),
            description: None,
            landing_url: site_of(settings.token_url.as_str()).unwrap_or_default(),
            privacy_url: settings.privacy_url.clone().map(String::from),
            admission: Admission::default(),
            require_mfa: settings.require_mfa,
        }
    }
}

/// Returns links to the services whose settings pass `is_wanted`, sorted by name.
pub async fn links(
    core: &Core,
    is_wanted: fn(&Settings) -> bool,
    on_damage: OnDamage,
) -> Result<Vec<ServiceLink>> {
    let mut services = core
        .directory
        .record_values::<Service>(Among::All, on_damage)
        .await?;
    services.retain(|service| is_wanted(&service.settings));
    services.sort_by(|left, right| left.name.cmp(&right.name));
    let link = |service: Service| ServiceLink {
        url: service.base_url(&core.config),
        name: service.name,
        title: service.settings.title,
    };
    Ok(services.into_iter().map(link).collect())
}

/// Returns the title of the service with a remembered consent's key, or `None` if no service has
/// it.
pub async fn title_by_key(core: &Core, key: &PartyKey) -> Result<Option<String>> {
    let mut found = core
        .directory
        .record_values::<Service>(Among::Lookup(&key_lookup(key)), OnDamage::Skip)
        .await?;
    Ok(found.pop().map(|service| service.settings.title))
}

/// Reloads this process's list of first-party services, which the terms of use must name. With a
/// damaged record it keeps the old list, since a shorter one would be a new version of the terms.
pub async fn refresh_first_party(accounts: &Accounts) -> Result<()> {
    let links = links(
        &accounts.core,
        |settings| settings.first_party,
        OnDamage::Fail,
    )
    .await?;

    accounts.first_party.set(links);
    Ok(())
}
