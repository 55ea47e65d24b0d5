//! What administrators do with services, the relying parties of the token hand-off.

use serde::Serialize;

use super::{Provisioning, delivery, user_push};
use crate::{
    base::{
        bytes,
        clock::Time,
        crypto::seal::Envelope,
        failure::{Failure, FieldErrors, Result},
        net::fetch,
        secret::Secret,
    },
    directory::{Among, OnDamage, Update},
    parties::{
        rules,
        service::{self, Credential, Service, Settings},
    },
    services::{
        audit::{self, Actor},
        core::Core,
        queue::Progress,
    },
};

const DELIVERIES_SHOWN: usize = 200;

/// Changes to a service's settings, not yet validated. `None` leaves a setting as it is, and an
/// empty text removes an optional one.
#[derive(Default)]
pub struct Changes {
    pub title: Option<String>,
    pub enabled: Option<bool>,
    pub token_url: Option<String>,
    pub allow: Option<String>,
    pub privacy_url: Option<String>,
    pub require_mfa: Option<bool>,
    pub first_party: Option<bool>,
    pub push_url: Option<String>,
}

impl Changes {
    fn apply(&self, settings: &mut Settings, mut errors: FieldErrors) -> Result<()> {
        fn set<T>(setting: &mut T, checked: Option<T>) {
            if let Some(value) = checked {
                *setting = value;
            }
        }
        let given = |typed: &str| !typed.trim().is_empty();
        set(&mut settings.enabled, self.enabled);
        set(&mut settings.require_mfa, self.require_mfa);
        set(&mut settings.first_party, self.first_party);
        if let Some(typed) = &self.title {
            let title = errors.check("title", rules::title(typed));
            set(&mut settings.title, title.flatten());
        }
        if let Some(typed) = &self.token_url {
            let url = rules::web_url("token URL", typed);
            set(&mut settings.token_url, errors.check("token_url", url));
        }
        if let Some(typed) = &self.allow {
            let networks = errors.check("allow", rules::networks(typed));
            set(&mut settings.allow, networks);
        }
        if let Some(typed) = &self.privacy_url {
            let url = given(typed).then(|| rules::web_url("privacy URL", typed));
            settings.privacy_url = url.and_then(|url| errors.check("privacy_url", url));
        }
        if let Some(typed) = &self.push_url {
            let url = given(typed).then(|| rules::api_url("push URL", typed));
            settings.push_url = url.and_then(|url| errors.check("push_url", url));
        }
        if !settings.first_party && settings.push_url.take().is_some() && self.push_url.is_some() {
            errors.add(
                "push_url",
                "Users are pushed only to a first-party service.",
            );
        }
        errors.finish()
    }
}

#[derive(Serialize)]
pub struct Summary {
    pub name: String,
    pub base_url: String,
    #[serde(flatten)]
    pub settings: Settings,
    pub warning: Option<&'static str>,
}

impl Summary {
    pub fn of(core: &Core, service: &Service) -> Self {
        let is_plain = !fetch::is_private(&service.settings.token_url);
        Self {
            name: service.name.clone(),
            base_url: service.base_url(&core.config),
            settings: service.settings.clone(),
            warning: is_plain.then_some("The token URL uses plain HTTP, so tokens can be stolen."),
        }
    }
}

/// What a service needs to call the centre. Its secret is shown once.
#[derive(Serialize)]
pub struct Access {
    pub name: String,
    pub base_url: String,
    pub secret: Secret,
}

/// The delivery of a person whom a first-party service has not accepted yet.
#[derive(Serialize)]
pub struct Delivery {
    pub username: String,
    pub waiting: Option<Progress>,
    pub refusal: Option<String>,
}

pub async fn list(core: &Core) -> Result<Vec<Summary>> {
    let mut services = core
        .directory
        .record_values::<Service>(Among::All, OnDamage::Skip)
        .await?;
    services.sort_by(|left, right| left.name.cmp(&right.name));
    Ok(services.iter().map(|it| Summary::of(core, it)).collect())
}

/// Returns the first `DELIVERIES_SHOWN` outstanding deliveries, and their total number.
pub async fn deliveries(core: &Core, service: &Service) -> Result<(Vec<Delivery>, usize)> {
    let outstanding = user_push::outstanding(core, service).await?;
    let (mut shown, total) = (Vec::new(), outstanding.len());
    for it in outstanding.into_iter().take(DELIVERIES_SHOWN) {
        let account = core.directory.account(&it.account).await?;
        shown.push(Delivery {
            username: account.map_or(it.account.to_string(), |account| account.username),
            waiting: it.waiting,
            refusal: it.refusal,
        });
    }
    Ok((shown, total))
}

pub async fn add(
    provisioning: &Provisioning,
    actor: &Actor,
    typed_name: &str,
    changes: &Changes,
    now: Time,
) -> Result<Access> {
    let core = &provisioning.core;
    let mut errors = FieldErrors::default();
    let name = errors.check("name", rules::name(typed_name));
    let token_url = changes.token_url.as_deref().unwrap_or_default();
    let token_url = errors.check("token_url", rules::web_url("token URL", token_url));
    let allow = rules::networks(changes.allow.as_deref().unwrap_or_default());
    let allow = errors.check("allow", allow);
    let (Some(name), Some(token_url), Some(allow)) = (name, token_url, allow) else {
        return Err(Failure::Fields(errors));
    };
    let mut settings = Settings {
        title: typed_name.trim().to_owned(),
        enabled: true,
        token_url,
        allow,
        privacy_url: None,
        require_mfa: false,
        first_party: false,
        push_url: None,
    };
    changes.apply(&mut settings, errors)?;
    let service = Service {
        name,
        settings,
        secret: fresh_secret(core)?,
    };
    if !core.directory.add_record(&service).await? {
        return Err(Failure::field("name", "A service of this name exists."));
    }
    after_change(provisioning, actor, "added", &service, now).await?;
    access(core, &service)
}

pub async fn edit(
    provisioning: &Provisioning,
    actor: &Actor,
    name: &str,
    changes: &Changes,
    now: Time,
) -> Result<Summary> {
    let core = &provisioning.core;
    let edit = |it: &mut Service| changes.apply(&mut it.settings, FieldErrors::default());
    let service = change(core, name, edit).await?;
    after_change(provisioning, actor, "changed", &service, now).await?;
    Ok(Summary::of(core, &service))
}

/// Gives the service a new secret. The old one stops working at once.
pub async fn replace_secret(core: &Core, actor: &Actor, name: &str, now: Time) -> Result<Access> {
    let edit = |service: &mut Service| {
        service.secret = fresh_secret(core)?;
        Ok(())
    };
    let service = change(core, name, edit).await?;
    record_action(core, actor, "replaced the secret of", &service, now).await?;
    access(core, &service)
}

pub async fn remove(
    provisioning: &Provisioning,
    actor: &Actor,
    name: &str,
    now: Time,
) -> Result<()> {
    let core = &provisioning.core;
    let closed = Changes {
        enabled: Some(false),
        first_party: Some(false),
        ..Changes::default()
    };
    // In this order, a removal that is cut short can be repeated.
    let edit = |it: &mut Service| closed.apply(&mut it.settings, FieldErrors::default());
    let service = change(core, name, edit).await?;
    after_change(provisioning, actor, "removed", &service, now).await?;
    core.directory
        .delete_record::<Service>(&service.name, None)
        .await
        .map(drop)
}

/// Queues again those who wait or were refused, or with `everyone` all users. Returns their number.
pub async fn push_again(
    core: &Core,
    actor: &Actor,
    name: &str,
    everyone: bool,
    now: Time,
) -> Result<usize> {
    let service = Service::named(core, name).await?;
    if service.settings.push_url.is_none() {
        return Err(Failure::invalid("This service has no push URL."));
    }
    record_action(core, actor, "pushed users again to", &service, now).await?;
    user_push::forget(core, &service.name, !everyone).await?;
    user_push::request_outdated(core, &service, now).await
}

async fn change(
    core: &Core,
    name: &str,
    edit: impl Fn(&mut Service) -> Result<()>,
) -> Result<Service> {
    let name = Service::named(core, name).await?.name;
    let changed = core
        .directory
        .update_record(&name, Update::editing(edit))
        .await?;
    changed.ok_or_else(Service::unknown)
}

/// Writes a change to the audit trail, and brings the deliveries and this process's list of
/// first-party services in line with it.
async fn after_change(
    provisioning: &Provisioning,
    actor: &Actor,
    verb: &str,
    service: &Service,
    now: Time,
) -> Result<()> {
    let core = &provisioning.core;
    record_action(core, actor, verb, service, now).await?;
    if service.settings.push_url.is_some() {
        let queued = user_push::request_outdated(core, service, now).await;
        delivery::leave_to_sweep(queued.map(drop));
    } else {
        user_push::cancel_all(core, &service.name).await?;
    }
    service::refresh_first_party(&provisioning.accounts).await
}

async fn record_action(
    core: &Core,
    actor: &Actor,
    verb: &str,
    service: &Service,
    now: Time,
) -> Result<()> {
    let kind = match service.settings.first_party {
        true => "first-party service",
        false => "service",
    };
    let (action, subject) = (format!("{verb} a {kind}"), Some(service.name.as_str()));
    audit::record(core, actor, &action, subject, now).await
}

fn fresh_secret(core: &Core) -> Result<Envelope> {
    let secret = Credential(bytes::hex(&bytes::random::<32>()).into());
    Ok(Envelope::seal(&core.keys.current(), &secret)?)
}

fn access(core: &Core, service: &Service) -> Result<Access> {
    Ok(Access {
        name: service.name.clone(),
        base_url: service.base_url(&core.config),
        secret: service.secret(core)?,
    })
}
