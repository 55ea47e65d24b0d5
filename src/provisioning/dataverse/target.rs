//! What administrators do with a target, which is a Dataverse server.

use url::Url;

pub use super::store::target::{DEFAULT_PROVIDER, DEFAULT_RESOLVER, Settings, Target, list};
use super::{
    provision,
    store::{
        group,
        target::{Secrets, unknown},
    },
};
use crate::{
    base::{
        clock::Time,
        crypto::seal::Envelope,
        failure::{Failure, FieldErrors, Result},
        secret::Secret,
    },
    directory::{Record, Update},
    parties::rules,
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

/// Changes to a server's settings, not yet validated. `None` leaves a setting as it is, and an
/// empty resolver turns resolving off.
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
            // A new origin needs the secrets again. Otherwise, whoever may edit a target could have
            // them sent to a server of their own.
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

/// Checks that a secret is given and needs no escaping, because Dataverse compares the unblock key
/// with the query as it came.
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
            provider: DEFAULT_PROVIDER.into(),
            doi_resolver: Url::parse(DEFAULT_RESOLVER).ok(),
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

/// Removes a server. If it has groups, that takes `abandon`: they are then deleted here, and stay
/// as they are in Dataverse.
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
    core.directory
        .delete_record::<Target>(&target.id(), None)
        .await
        .map(drop)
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
