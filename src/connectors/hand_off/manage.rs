//! What administrators do with services.

use serde::Serialize;

use super::{
    Service, push,
    service::{Credential, Settings},
};
use crate::{
    audit, bytes,
    centre::Centre,
    connectors::{self, Manager, rules, store},
    directory::Among,
    failure::{Failure, FieldErrors, Result},
    fetch,
    queue::Progress,
    seal::Envelope,
    secret::Secret,
};

const DELIVERIES_SHOWN: usize = 200;

/// As typed. `None` leaves a setting as it is, and an empty text removes an optional one.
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
    pub fn of(centre: &Centre, service: &Service) -> Self {
        let is_plain = !fetch::is_private(&service.settings.token_url);
        Self {
            name: service.name.clone(),
            base_url: service.base_url(&centre.config),
            settings: service.settings.clone(),
            warning: is_plain.then_some("The token URL uses plain HTTP, so tokens can be stolen."),
        }
    }
}

/// Shown once.
#[derive(Serialize)]
pub struct Access {
    pub name: String,
    pub base_url: String,
    pub secret: Secret,
}

/// A person whom a first-party service has not taken yet.
#[derive(Serialize)]
pub struct Delivery {
    pub username: String,
    pub waiting: Option<Progress>,
    pub refusal: Option<String>,
}

pub async fn list(centre: &Centre) -> Result<Vec<Summary>> {
    let mut services = store::all::<Service>(centre, Among::All).await?;
    services.sort_by(|left, right| left.name.cmp(&right.name));
    Ok(services.iter().map(|it| Summary::of(centre, it)).collect())
}

/// The first of them, and how many there are.
pub async fn deliveries(centre: &Centre, service: &Service) -> Result<(Vec<Delivery>, usize)> {
    let outstanding = push::outstanding(centre, service).await?;
    let (mut shown, total) = (Vec::new(), outstanding.len());
    for it in outstanding.into_iter().take(DELIVERIES_SHOWN) {
        let account = centre.directory.account(&it.account).await?;
        shown.push(Delivery {
            username: account.map_or(it.account.to_string(), |account| account.username),
            waiting: it.waiting,
            refusal: it.refusal,
        });
    }
    Ok((shown, total))
}

impl Manager<'_> {
    pub async fn add_service(&self, typed_name: &str, changes: &Changes) -> Result<Access> {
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
            secret: self.fresh_secret()?,
        };
        if !self.centre.directory.add_record(&service).await? {
            return Err(Failure::field("name", "A service of this name exists."));
        }
        self.settle("added", &service).await?;
        self.access(&service)
    }

    pub async fn edit_service(&self, name: &str, changes: &Changes) -> Result<Summary> {
        let edit = |it: &mut Service| changes.apply(&mut it.settings, FieldErrors::default());
        let service = self.change(name, edit).await?;
        self.settle("changed", &service).await?;
        Ok(Summary::of(self.centre, &service))
    }

    /// The old secret stops working at once.
    pub async fn replace_secret(&self, name: &str) -> Result<Access> {
        let edit = |service: &mut Service| {
            service.secret = self.fresh_secret()?;
            Ok(())
        };
        let service = self.change(name, edit).await?;
        self.record("replaced the secret of", &service).await?;
        self.access(&service)
    }

    pub async fn remove_service(&self, name: &str) -> Result<()> {
        let closed = Changes {
            enabled: Some(false),
            first_party: Some(false),
            ..Changes::default()
        };
        // In this order, a removal that is cut short can be repeated.
        let edit = |it: &mut Service| closed.apply(&mut it.settings, FieldErrors::default());
        let service = self.change(name, edit).await?;
        self.settle("removed", &service).await?;
        let directory = &self.centre.directory;
        (directory
            .delete_record::<Service>(&service.name, None)
            .await)
            .map(drop)
    }

    /// Sends now whoever waits or was refused, or else everyone. Says how many they are.
    pub async fn push_again(&self, name: &str, everyone: bool) -> Result<usize> {
        let service = Service::named(self.centre, name).await?;
        if service.settings.push_url.is_none() {
            return Err(Failure::invalid("This service has no push URL."));
        }
        self.record("pushed users again to", &service).await?;
        push::forget(self.centre, &service.name, !everyone).await?;
        push::request_outdated(self.centre, &service, self.now).await
    }

    async fn change(
        &self,
        name: &str,
        edit: impl Fn(&mut Service) -> Result<()>,
    ) -> Result<Service> {
        let name = Service::named(self.centre, name).await?.name;
        let changed = store::change(self.centre, &name, edit).await?;
        changed.ok_or_else(Service::unknown)
    }

    /// Brings the deliveries, and what this process shows, in line with the settings.
    async fn settle(&self, verb: &str, service: &Service) -> Result<()> {
        self.record(verb, service).await?;
        if service.settings.push_url.is_some() {
            let queued = push::request_outdated(self.centre, service, self.now).await;
            connectors::leave_to_sweep(queued.map(drop));
        } else {
            push::end(self.centre, &service.name).await?;
        }
        connectors::refresh(self.centre).await
    }

    async fn record(&self, verb: &str, service: &Service) -> Result<()> {
        let kind = match service.settings.first_party {
            true => "first-party service",
            false => "service",
        };
        let (action, subject) = (format!("{verb} a {kind}"), Some(service.name.as_str()));
        audit::record(self.centre, &self.actor, &action, subject, self.now).await
    }

    fn fresh_secret(&self) -> Result<Envelope> {
        let secret = Credential(bytes::hex(&bytes::random::<32>()).into());
        Ok(Envelope::seal(&self.centre.keys.current(), &secret)?)
    }

    fn access(&self, service: &Service) -> Result<Access> {
        Ok(Access {
            name: service.name.clone(),
            base_url: service.base_url(&self.centre.config),
            secret: service.secret(self.centre)?,
        })
    }
}
