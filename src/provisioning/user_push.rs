//! Pushing users to a first-party service: those who have accepted terms of use that name it.

use std::{collections::HashMap, sync::Arc};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use url::Url;

use super::{Provisioning, delivery};
use crate::{
    accounts::terms,
    affiliations,
    base::{
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::Result,
        net::fetch::Call,
    },
    directory::{Account, AccountId, Among, OnDamage, Record, Status, Update},
    parties::{rules, service::Service},
    services::{
        core::Core,
        queue::{self, Keyed, Outcome, Progress, Task},
    },
    sso::hand_off::{Profile, api::Caller},
};

/// The task of pushing one person to one service.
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

    async fn lane(&self, _: &Core) -> Result<String> {
        Ok(self.service.clone())
    }
}

impl Task for Push {
    type State = Provisioning;

    const GIVE_UP_AFTER: Span = delivery::RETRY_FOR;

    fn pause(attempt: u32) -> Span {
        delivery::backoff(attempt)
    }

    fn owner(&self) -> Option<&AccountId> {
        Some(&self.account)
    }

    async fn attempt(&self, provisioning: &Arc<Provisioning>, _: Time) -> Outcome {
        match self.deliver(&provisioning.core).await {
            Ok(()) => Outcome::Done,
            Err(problem) => Outcome::Later(format!("{problem:#}")),
        }
    }
}

/// The service's last answer about a person.
#[derive(Clone, Serialize, Deserialize)]
struct PushRecord {
    service: String,
    account: AccountId,
    /// The digest of the profile that was sent.
    digest: String,
    refusal: Option<String>,
}

fn pushed_to(service: &str) -> String {
    format!("pushed:{service}")
}

fn refused_by(service: &str) -> String {
    format!("push-refused:{service}")
}

impl Record for PushRecord {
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

    async fn deliver(&self, core: &Core) -> anyhow::Result<()> {
        let directory = &core.directory;
        directory.catch_up().await;
        let service = directory.record_value::<Service>(&self.service).await?;
        let account = directory.account(&self.account).await?;
        let account = account.filter(|account| account.status == Status::Active);
        let (Some(service), Some(account)) = (service, account) else {
            return Ok(());
        };
        let Some(url) = &service.settings.push_url else {
            return Ok(());
        };
        anyhow::ensure!(service.settings.enabled, "the service is disabled");
        let profile = Profile::of(core, &service, &account).await?;
        let last = directory.record_value::<PushRecord>(&self.key()).await?;
        let is_current = last
            .as_ref()
            .is_some_and(|it| it.digest == profile.digest());
        if is_current || !terms::accepted_with(core, &self.account, &self.service).await? {
            return Ok(());
        }
        let is_known = last.is_some_and(|last| last.refusal.is_none());
        let refusal = send(core, &service, url, &profile, is_known).await?;
        let pushed = PushRecord {
            service: self.service.clone(),
            account: self.account.clone(),
            digest: profile.digest(),
            refusal: refusal.map(str::to_owned),
        };
        directory
            .update_record(&pushed.id(), |_| Ok(Update::Store(pushed.clone())))
            .await?;
        // During the call, the account may have been deleted or pushing turned off. Their records
        // went with them, so the one just written must go too.
        let service = directory.record_value::<Service>(&self.service).await?;
        if service.is_none_or(|it| it.settings.push_url.is_none())
            || directory.account(&self.account).await?.is_none()
        {
            directory
                .delete_record::<PushRecord>(&self.key(), None)
                .await?;
        }
        Ok(())
    }
}

/// Creates or updates the user at the service. Returns the reason for a refusal that a retry cannot
/// mend; any other problem is an error.
async fn send(
    core: &Core,
    service: &Service,
    base: &Url,
    profile: &Profile,
    is_known: bool,
) -> anyhow::Result<Option<&'static str>> {
    if profile.user_email.is_empty() {
        return Ok(Some("the account has no readable mail address"));
    }
    let bearer = format!("Bearer {}", service.secret(core)?.expose());
    let call = |method, path: &[&str], body: Value| {
        core.fetcher.call(Call {
            headers: vec![
                ("content-type", "application/json".into()),
                ("authorization", bearer.clone()),
            ],
            body: body.to_string().into_bytes(),
            ..Call::new(method, rules::append_path(base, path))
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

pub async fn work(provisioning: &Arc<Provisioning>, now: Time) -> Result<()> {
    queue::work_in_lanes::<Push>(provisioning, now).await
}

async fn receivers(core: &Core) -> Result<Vec<Service>> {
    let mut services = core
        .directory
        .record_values::<Service>(Among::All, OnDamage::Skip)
        .await?;
    services.retain(|service| service.settings.push_url.is_some());
    Ok(services)
}

/// Queues a push of this account to each service that its accepted terms name.
pub(super) async fn request(core: &Core, account: &AccountId, now: Time) -> Result<()> {
    for service in receivers(core).await? {
        if terms::accepted_with(core, account, &service.name).await? {
            queue::request(core, &Push::new(&service, account.clone()), now).await?;
        }
    }
    Ok(())
}

pub(super) async fn sweep(core: &Core, now: Time) -> Result<()> {
    for service in receivers(core).await? {
        request_outdated(core, &service, now).await?;
    }
    Ok(())
}

/// Queues everyone whose profile is not the one last sent, and returns their number.
pub(super) async fn request_outdated(core: &Core, service: &Service, now: Time) -> Result<usize> {
    let agreed = terms::all_who_accepted_with(core, &service.name).await?;
    let sent = core
        .directory
        .record_values::<PushRecord>(Among::Lookup(&pushed_to(&service.name)), OnDamage::Skip)
        .await?;
    let sent: HashMap<_, _> = sent.into_iter().map(|it| (it.account, it.digest)).collect();
    let mut accounts = Vec::new();
    let keep = |account: Account| {
        if account.status == Status::Active && agreed.contains(&account.id) {
            accounts.push(account);
        }
        Ok(())
    };
    core.directory.each_account(keep).await?;
    let (mut names, mut queued) = (HashMap::new(), 0);
    for account in accounts {
        if let Some(id) = &account.affiliation
            && !names.contains_key(id)
        {
            names.insert(id.clone(), affiliations::name(core, id).await?);
        }
        let affiliation = account
            .affiliation
            .as_ref()
            .and_then(|id| names.get(id)?.clone());
        let profile = Profile::with_affiliation(core, service, &account, affiliation)?;
        if sent.get(&account.id) != Some(&profile.digest()) {
            queue::request(core, &Push::new(service, account.id), now).await?;
            queued += 1;
        }
    }
    Ok(queued)
}

/// Deletes the records of all pushes to the service, or of the refused ones, so that those people
/// count as never sent.
pub(super) async fn forget(core: &Core, service: &str, only_refused: bool) -> Result<()> {
    let lookup = if only_refused { refused_by } else { pushed_to };
    core.directory.delete_records_with(&lookup(service)).await
}

/// Cancels all pushes to the service and deletes their records, so that nothing ties a person to
/// it.
pub(super) async fn cancel_all(core: &Core, service: &str) -> Result<()> {
    for (push, _) in queue::waiting::<Push>(core, OnDamage::Fail).await? {
        if push.service == service {
            queue::cancel(core, &push).await?;
        }
    }
    forget(core, service, false).await
}

/// A person whom the service has not accepted: their push is waiting, or was refused.
pub struct Outstanding {
    pub account: AccountId,
    pub waiting: Option<Progress>,
    pub refusal: Option<String>,
}

/// Returns the people whom the service has not accepted. Refusals come first, since they need an
/// administrator.
pub(super) async fn outstanding(core: &Core, service: &Service) -> Result<Vec<Outstanding>> {
    let jobs = queue::waiting::<Push>(core, OnDamage::Skip)
        .await?
        .into_iter();
    let mut waiting: HashMap<_, _> = jobs
        .filter(|(push, _)| push.service == service.name)
        .map(|(push, progress)| (push.account, progress))
        .collect();
    let mut all = Vec::new();
    for pushed in core
        .directory
        .record_values::<PushRecord>(Among::Lookup(&refused_by(&service.name)), OnDamage::Skip)
        .await?
    {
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

/// Returns the profiles that we have set out to push, and that the calling service has not taken.
pub async fn not_received(core: &Core, caller: &Caller<'_>) -> Result<Vec<Profile>> {
    let mut profiles = Vec::new();
    for person in outstanding(core, caller.require_first_party()?).await? {
        profiles.extend(caller.profile_if_agreed(person.account).await?);
    }
    Ok(profiles)
}
