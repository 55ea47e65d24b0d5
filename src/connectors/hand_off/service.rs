//! A service that signs people in by token.

use serde::{Deserialize, Serialize};
use url::Url;

use crate::{
    centre::Centre,
    config::Config,
    connectors::{rules, store},
    directory::{Among, Record},
    failure::{Failure, Result},
    federation::{self, Facility, FacilityKey},
    saml::ServiceProvider,
    seal::{Envelope, Sealed},
    secret::Secret,
};

#[derive(Clone, Serialize, Deserialize)]
pub struct Service {
    /// For life: every `UserId` derives from it.
    pub name: String,
    pub settings: Settings,
    pub(super) secret: Envelope,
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
    /// `portal/users` hangs below it. Only a first-party service has one.
    pub push_url: Option<Url>,
}

/// Sealed and not hashed, because our pushes carry it too.
#[derive(Serialize, Deserialize)]
pub(super) struct Credential(pub Secret);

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

fn key_lookup(key: &FacilityKey) -> String {
    format!("service:{}", key.as_str())
}

impl Service {
    /// In any state. The refusal does not name it.
    pub async fn named(centre: &Centre, name: &str) -> Result<Self> {
        let found = match rules::name(name) {
            Ok(name) => store::get(centre, &name).await?,
            Err(_) => None,
        };
        found.ok_or_else(Self::unknown)
    }

    pub(super) fn unknown() -> Failure {
        Failure::not_found("There is no service of this name.")
    }

    pub async fn enabled(centre: &Centre, name: &str) -> Result<Self> {
        Self::named(centre, name).await?.unless_disabled()
    }

    pub(super) fn unless_disabled(self) -> Result<Self> {
        if self.settings.enabled {
            Ok(self)
        } else {
            Err(Failure::forbidden("This service is disabled."))
        }
    }

    pub fn base_url(&self, config: &Config) -> String {
        config.url(&format!("/services/{}", self.name))
    }

    pub fn secret(&self, centre: &Centre) -> Result<Secret> {
        let Credential(secret) = self.secret.open(&centre.keys.current())?;
        Ok(secret)
    }

    fn entity_id(&self) -> String {
        format!("umbrella-idp:service:{}", self.name)
    }

    /// Stands for it among a browser's remembered consents.
    fn key(&self) -> FacilityKey {
        FacilityKey::of(&self.entity_id())
    }

    /// What the steps and pages of a sign-in know it as. No SAML request can name it.
    pub fn as_facility(&self) -> Facility {
        let settings = &self.settings;
        let mut sp = ServiceProvider::posted_to(self.entity_id(), settings.token_url.as_str());
        sp.display_name = Some(settings.title.clone());
        sp.privacy_url = settings.privacy_url.clone().map(String::from);
        Facility {
            sp,
            settings: federation::Settings {
                require_mfa: settings.require_mfa,
                ..Default::default()
            },
        }
    }
}

/// A service as pages mention it.
#[derive(Serialize)]
pub struct Link {
    pub name: String,
    pub title: String,
    /// Begins a sign-in.
    pub url: String,
}

/// Sorted by name.
pub async fn links(centre: &Centre, is_wanted: fn(&Settings) -> bool) -> Result<Vec<Link>> {
    let mut services = store::all::<Service>(centre, Among::All).await?;
    services.retain(|service| is_wanted(&service.settings));
    services.sort_by(|left, right| left.name.cmp(&right.name));
    let link = |service: Service| Link {
        url: service.base_url(&centre.config),
        name: service.name,
        title: service.settings.title,
    };
    Ok(services.into_iter().map(link).collect())
}

/// The title of the service that a remembered consent is for, if it is for a service.
pub async fn title_by_key(centre: &Centre, key: &FacilityKey) -> Result<Option<String>> {
    let mut found = store::all::<Service>(centre, Among::Lookup(&key_lookup(key))).await?;
    Ok(found.pop().map(|service| service.settings.title))
}
