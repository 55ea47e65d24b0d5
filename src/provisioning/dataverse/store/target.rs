//! A target: one Dataverse server, with its settings and sealed secrets.

use serde::{Deserialize, Serialize};
use url::Url;

use crate::{
    base::{
        crypto::seal::{Envelope, Sealed},
        failure::{Failure, Result},
        secret::Secret,
    },
    directory::{Among, OnDamage, Record},
    parties::rules,
    services::core::Core,
};

pub const DEFAULT_PROVIDER: &str = "shib";
pub const DEFAULT_RESOLVER: &str = "https://doi.org";

#[derive(Serialize, Deserialize)]
pub struct Target {
    pub settings: Settings,
    pub(in crate::provisioning::dataverse) secrets: Envelope,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Settings {
    pub name: String,
    pub url: Url,
    /// The `authenticationProviderId` of the users that we make.
    pub provider: String,
    /// The resolver that says where a DOI leads. Without one, a DOI is taken to be this server's.
    pub doi_resolver: Option<Url>,
}

#[derive(Default, Serialize, Deserialize)]
pub(in crate::provisioning::dataverse) struct Secrets {
    pub api_token: Secret,
    pub unblock_key: Secret,
}

impl Sealed for Secrets {
    const PURPOSE: &'static str = "dataverse-secrets/1";
}

impl Record for Target {
    const KIND: &'static str = "dataverse";

    fn id(&self) -> String {
        self.settings.name.clone()
    }

    fn lookups(&self) -> Vec<String> {
        vec![Envelope::LOOKUP.into()]
    }
}

impl Target {
    pub async fn named(core: &Core, name: &str) -> Result<Self> {
        let found = match rules::name(name) {
            Ok(name) => core.directory.record_value(&name).await?,
            Err(_) => None,
        };
        found.ok_or_else(unknown)
    }

    pub(in crate::provisioning::dataverse) fn secrets(&self, core: &Core) -> Result<Secrets> {
        Ok(self.secrets.open(&core.keys.current())?)
    }
}

pub fn unknown() -> Failure {
    Failure::not_found("There is no Dataverse server of this name.")
}

pub async fn list(core: &Core, on_damage: OnDamage) -> Result<Vec<Settings>> {
    let all = core
        .directory
        .record_values::<Target>(Among::All, on_damage)
        .await?;
    let mut all: Vec<_> = all.into_iter().map(|target| target.settings).collect();
    all.sort_by(|left, right| left.name.cmp(&right.name));
    Ok(all)
}
