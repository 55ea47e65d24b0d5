//! A Dataverse server, and what administrators do with it.

use serde::{Deserialize, Serialize};
use url::Url;

use super::{group, provision};
use crate::{
    base::{
        clock::Time,
        crypto::seal::{Envelope, Sealed},
        failure::{Failure, FieldErrors, Result},
        secret::Secret,
    },
    directory::{Among, Record, Update},
    parties::rules,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

pub const USUAL_PROVIDER: &str = "shib";
pub const USUAL_RESOLVER: &str = "https://doi.org";

#[derive(Serialize, Deserialize)]
pub struct Target {
    pub settings: Settings,
    secrets: Envelope,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Settings {
    pub name: String,
    pub url: Url,
    /// The `authenticationProviderId` of the users that we make.
    pub provider: String,
    /// Without one, a DOI is taken to be this server's.
    pub doi_resolver: Option<Url>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Secrets {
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

    pub(super) fn secrets(&self, core: &Core) -> Result<Secrets> {
        Ok(self.secrets.open(&core.keys.current())?)
    }
}

fn unknown() -> Failure {
    Failure::not_found("There is no Dataverse server of this name.")
}

pub async fn list(core: &Core) -> Result<Vec<Settings>> {
    let all = core.directory.record_values::<Target>(Among::All).await?;
    let mut all: Vec<_> = all.into_iter().map(|target| target.settings).collect();
    all.sort_by(|left, right| left.name.cmp(&right.name));
    Ok(all)
}

/// As typed. `None` leaves a setting as it is, and an empty resolver skips that step.
#[derive(Default)]
pub struct Changes {
    pub url: Option<String>,
    pub provider: Option<String>,
    pub doi_resolver: Option<String>,
    pub api_token: Option<Secret>,
    pub unblock_key: Option<Secret>,
}

impl Changes {
    fn apply(&self, core: &Core, target: &mut Target) -> Result<()> {
        let (mut secrets, mut errors) = (target.secrets(core)?, FieldErrors::default());
        let settings = &mut target.settings;
        if let Some(typed) = &self.url
            && let Some(url) = errors.check("url", rules::api_url("URL", typed))
        {
            // Or whoever may edit a target could have its secrets sent to a server of their own.
            if url.origin() != settings.url.origin() {
                secrets = Secrets::default();
            }
            settings.url = url;
        }
        if let Some(typed) = &self.provider
            && let Some(Some(provider)) = errors.check("provider", rules::title(typed))
        {
            settings.provider = provider;
        }
        if let Some(typed) = &self.doi_resolver {
            let url = (!typed.trim().is_empty()).then(|| rules::api_url("DOI resolver", typed));
            settings.doi_resolver = url.and_then(|url| errors.check("doi_resolver", url));
        }
        let Secrets {
            api_token,
            unblock_key,
        } = &mut secrets;
        for (field, what, secret, typed) in [
            ("api_token", "API token", api_token, &self.api_token),
            ("unblock_key", "unblock key", unblock_key, &self.unblock_key),
        ] {
            if let Some(typed) = typed {
                *secret = typed.expose().trim().to_owned().into();
            }
            errors.check(field, check_secret(what, secret.expose()));
        }
        errors.finish()?;
        target.secrets = Envelope::seal(&core.keys.current(), &secrets)?;
        Ok(())
    }
}

/// Dataverse compares the unblock key with the query as it came, so it must need no escaping.
fn check_secret(what: &str, secret: &str) -> Result<(), String> {
    const MARKS: &str = "-._~!$()*,;:@/?";
    let is_plain = |c: char| c.is_ascii_alphanumeric() || MARKS.contains(c);
    match secret {
        "" => Err(format!("Give the {what}: a new address needs it too.")),
        _ if secret.len() <= 1024 && secret.chars().all(is_plain) => Ok(()),
        _ => Err(format!(
            "The {what} must be one line of letters from a to z, digits and {MARKS}"
        )),
    }
}

pub async fn add(
    core: &Core,
    actor: &Actor,
    name: &str,
    changes: &Changes,
    now: Time,
) -> Result<Settings> {
    let mut errors = FieldErrors::default();
    let name = errors.check("name", rules::name(name));
    let url = rules::api_url("URL", changes.url.as_deref().unwrap_or_default());
    let (Some(name), Some(url)) = (name, errors.check("url", url)) else {
        return Err(Failure::Fields(errors));
    };
    let mut target = Target {
        settings: Settings {
            name,
            url,
            provider: USUAL_PROVIDER.into(),
            doi_resolver: Url::parse(USUAL_RESOLVER).ok(),
        },
        secrets: Envelope::seal(&core.keys.current(), &Secrets::default())?,
    };
    changes.apply(core, &mut target)?;
    if !core.directory.add_record(&target).await? {
        return Err(Failure::field("name", "A server of this name exists."));
    }
    record_target(core, actor, "added", &target, now).await?;
    Ok(target.settings)
}

pub async fn edit(
    core: &Core,
    actor: &Actor,
    name: &str,
    changes: &Changes,
    now: Time,
) -> Result<Settings> {
    let name = Target::named(core, name).await?.id();
    let edit = |target: &mut Target| changes.apply(core, target);
    let target = core
        .directory
        .update_record(&name, Update::editing(edit))
        .await?;
    let target = target.ok_or_else(unknown)?;
    record_target(core, actor, "changed", &target, now).await?;
    provision::request(core, group::of_target(core, &name).await?).await;
    Ok(target.settings)
}

/// With `abandon`, its groups are deleted here, and stay as they are in Dataverse.
pub async fn remove(
    core: &Core,
    actor: &Actor,
    name: &str,
    abandon: bool,
    now: Time,
) -> Result<()> {
    let target = Target::named(core, name).await?;
    let groups = group::of_target(core, &target.id()).await?;
    if !groups.is_empty() && !abandon {
        return Err(Failure::Conflict(
            "This server still has groups. Remove them first, or abandon them; their members then keep their access.".into(),
        ));
    }
    for id in groups {
        group::forget(core, &id).await?;
    }
    record_target(core, actor, "removed", &target, now).await?;
    let directory = &core.directory;
    (directory.delete_record::<Target>(&target.id(), None).await).map(drop)
}

async fn record_target(
    core: &Core,
    actor: &Actor,
    verb: &str,
    target: &Target,
    now: Time,
) -> Result<()> {
    let (action, name) = (format!("{verb} a Dataverse server"), target.id());
    audit::record(core, actor, &action, Some(&name), now).await
}
