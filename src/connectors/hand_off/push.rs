//! Pushing users to a first-party service: those who have accepted terms of use that name it.

use std::{collections::HashMap, sync::Arc};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use url::Url;

use super::{Profile, Service};
use crate::{
    affiliations,
    centre::Centre,
    clock::{Span, Time},
    connectors::{self, rules, store},
    directory::{Account, AccountId, Among, Record, Status},
    failure::Result,
    fetch::Call,
    queue::{self, Keyed, Outcome, Progress, Task},
    seal::Sealed,
    signin::terms,
};

#[derive(Serialize, Deserialize)]
struct Push {
    service: String,
    account: AccountId,
}

impl Sealed for Push {
    const PURPOSE: &'static str = "user-push/1";
}

impl Keyed for Push {
    fn key(&self) -> String {
        format!("{}:{}", self.service, self.account)
    }

    async fn lane(&self, _: &Centre) -> Result<String> {
        Ok(self.service.clone())
    }
}

impl Task for Push {
    const PATIENCE: Span = connectors::PATIENCE;

    fn pause(attempt: u32) -> Span {
        connectors::pause(attempt)
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    async fn attempt(&self, centre: &Arc<Centre>, _: Time) -> Outcome {
        match self.deliver(centre).await {
            Ok(()) => Outcome::Done,
            Err(problem) => Outcome::Later(format!("{problem:#}")),
        }
    }
}

/// The service's last answer about a person.
#[derive(Clone, Serialize, Deserialize)]
struct Pushed {
    service: String,
    account: AccountId,
    /// Of the profile that was sent.
    digest: String,
    refusal: Option<String>,
}

fn pushed_to(service: &str) -> String {
    format!("pushed:{service}")
}

fn refused_by(service: &str) -> String {
    format!("push-refused:{service}")
}

impl Record for Pushed {
    const KIND: &'static str = "pushed-user";

    fn id(&self) -> String {
        format!("{}:{}", self.service, self.account)
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    fn lookups(&self) -> Vec<String> {
        let refused = self.refusal.as_ref().map(|_| refused_by(&self.service));
        [pushed_to(&self.service)]
            .into_iter()
            .chain(refused)
            .collect()
    }
}

impl Push {
    fn new(service: &Service, account: AccountId) -> Self {
        let service = service.name.clone();
        Self { service, account }
    }

    async fn deliver(&self, centre: &Centre) -> anyhow::Result<()> {
        centre.directory.catch_up().await;
        let service = store::get::<Service>(centre, &self.service).await?;
        let account = centre.directory.account(&self.account).await?;
        let account = account.filter(|account| account.status == Status::Active);
        let (Some(service), Some(account)) = (service, account) else {
            return Ok(());
        };
        let Some(url) = &service.settings.push_url else {
            return Ok(());
        };
        anyhow::ensure!(service.settings.enabled, "the service is disabled");
        let profile = Profile::of(centre, &service, &account).await?;
        let last = store::get::<Pushed>(centre, &self.key()).await?;
        if last
            .as_ref()
            .is_some_and(|it| it.digest == profile.digest())
            || !terms::accepted_with(centre, &self.account, &self.service).await?
        {
            return Ok(());
        }
        let is_known = last.is_some_and(|last| last.refusal.is_none());
        let pushed = Pushed {
            service: self.service.clone(),
            account: self.account.clone(),
            digest: profile.digest(),
            refusal: (send(centre, &service, url, &profile, is_known).await?).map(str::to_owned),
        };
        store::put(centre, &pushed).await?;
        // During the call, the account may have been deleted or the pushing ended, with its records.
        let service = store::get::<Service>(centre, &self.service).await?;
        if service.is_none_or(|it| it.settings.push_url.is_none())
            || centre.directory.account(&self.account).await?.is_none()
        {
            (centre.directory.delete_record::<Pushed>(&self.key(), None)).await?;
        }
        Ok(())
    }
}

/// Gives the reason for a refusal that trying again cannot mend.
async fn send(
    centre: &Centre,
    service: &Service,
    base: &Url,
    profile: &Profile,
    is_known: bool,
) -> anyhow::Result<Option<&'static str>> {
    if profile.user_email.is_empty() {
        return Ok(Some("the account has no readable mail address"));
    }
    let bearer = format!("Bearer {}", service.secret(centre)?.expose());
    let call = |method, path: &[&str], body: Value| {
        centre.fetcher.call(Call {
            headers: vec![
                ("content-type", "application/json".into()),
                ("authorization", bearer.clone()),
            ],
            body: body.to_string().into_bytes(),
            ..Call::new(method, rules::below(base, path))
        })
    };
    let create = || call("POST", &["portal", "users"], json!(profile));
    let update = || {
        let details = json!({
            "userAffiliation": profile.user_affiliation,
            "userEmail": profile.user_email,
            "userName": profile.user_name,
        });
        call("PUT", &["portal", "users", &profile.user_id], details)
    };
    // A user that exists may be from a first login, or from an attempt whose answer was lost.
    let status = if is_known {
        match update().await?.status {
            404 => create().await?.status,
            status => status,
        }
    } else {
        match create().await?.status {
            409 => match update().await?.status {
                404 => 409,
                status => status,
            },
            status => status,
        }
    };
    match status {
        200..300 => Ok(None),
        400 => Ok(Some("the service takes this profile for invalid (400)")),
        409 => Ok(Some("another of its users has this mail address (409)")),
        401 | 403 => anyhow::bail!("the service does not accept our address or secret ({status})"),
        _ => anyhow::bail!("the service answered with status {status}"),
    }
}

pub async fn work(centre: &Arc<Centre>, now: Time) -> Result<()> {
    queue::work_in_lanes::<Push>(centre, now).await
}

async fn receivers(centre: &Centre) -> Result<Vec<Service>> {
    let mut services = store::all::<Service>(centre, Among::All).await?;
    services.retain(|service| service.settings.push_url.is_some());
    Ok(services)
}

pub(in crate::connectors) async fn request(
    centre: &Centre,
    account: &AccountId,
    now: Time,
) -> Result<()> {
    for service in receivers(centre).await? {
        if terms::accepted_with(centre, account, &service.name).await? {
            queue::request(centre, &Push::new(&service, account.clone()), now).await?;
        }
    }
    Ok(())
}

pub(in crate::connectors) async fn sweep(centre: &Centre, now: Time) -> Result<()> {
    for service in receivers(centre).await? {
        request_outdated(centre, &service, now).await?;
    }
    Ok(())
}

/// Queues everyone whose profile is not the one last sent, and says how many they are.
pub(super) async fn request_outdated(
    centre: &Centre,
    service: &Service,
    now: Time,
) -> Result<usize> {
    let agreed = terms::all_who_accepted_with(centre, &service.name).await?;
    let sent = store::all::<Pushed>(centre, Among::Lookup(&pushed_to(&service.name))).await?;
    let sent: HashMap<_, _> = sent.into_iter().map(|it| (it.account, it.digest)).collect();
    let mut accounts = Vec::new();
    let keep = |account: Account| {
        if account.status == Status::Active && agreed.contains(&account.id) {
            accounts.push(account);
        }
        Ok(())
    };
    centre.directory.each_account(keep).await?;
    let (mut names, mut queued) = (HashMap::new(), 0);
    for account in accounts {
        if let Some(id) = &account.affiliation
            && !names.contains_key(id)
        {
            names.insert(id.clone(), affiliations::name(centre, id).await?);
        }
        let affiliation = (account.affiliation.as_ref()).and_then(|id| names.get(id)?.clone());
        let profile = Profile::with_affiliation(centre, service, &account, affiliation)?;
        if sent.get(&account.id) != Some(&profile.digest()) {
            queue::request(centre, &Push::new(service, account.id), now).await?;
            queued += 1;
        }
    }
    Ok(queued)
}

/// After this, the people concerned count as never sent.
pub(super) async fn forget(centre: &Centre, service: &str, only_refused: bool) -> Result<()> {
    let lookup = if only_refused { refused_by } else { pushed_to };
    centre.directory.delete_records_with(&lookup(service)).await
}

/// Leaves nothing that ties a person to the service.
pub(super) async fn end(centre: &Centre, service: &str) -> Result<()> {
    for (push, _) in queue::waiting::<Push>(centre).await? {
        if push.service == service {
            queue::cancel(centre, &push).await?;
        }
    }
    forget(centre, service, false).await
}

/// A person whom the service has not taken: `waiting` to be tried, or else refused.
pub struct Outstanding {
    pub account: AccountId,
    pub waiting: Option<Progress>,
    pub refusal: Option<String>,
}

/// Refusals come first, since they need an administrator.
pub(super) async fn outstanding(centre: &Centre, service: &Service) -> Result<Vec<Outstanding>> {
    let jobs = queue::waiting::<Push>(centre).await?.into_iter();
    let mut waiting: HashMap<_, _> = jobs
        .filter(|(push, _)| push.service == service.name)
        .map(|(push, progress)| (push.account, progress))
        .collect();
    let mut all = Vec::new();
    for pushed in store::all::<Pushed>(centre, Among::Lookup(&refused_by(&service.name))).await? {
        all.push(Outstanding {
            waiting: waiting.remove(&pushed.account),
            account: pushed.account,
            refusal: pushed.refusal,
        });
    }
    all.extend(waiting.into_iter().map(|(account, progress)| Outstanding {
        account,
        waiting: Some(progress),
        refusal: None,
    }));
    all.sort_by_cached_key(|it| (it.refusal.is_none(), it.account.clone()));
    Ok(all)
}
