//! The task that makes one explicit group hold exactly its members' users.

use std::{collections::HashSet, sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};

use super::{
    Problem,
    client::Client,
    doi,
    store::{
        group::{self, Group},
        link::Link,
        membership::{self, Membership, Status},
        target::{Settings, Target},
    },
    users::{self, Person},
};
use crate::{
    base::{
        clock::{self, Span, Time},
        crypto::seal::Sealed,
        failure::{Failure, Result},
    },
    directory::{Among, OnDamage, Record, Update},
    provisioning::{Provisioning, delivery},
    services::{
        core::Core,
        queue::{self, Keyed, Outcome, Task},
    },
};

/// The time limit of one attempt. With one more call of 10 seconds, it stays within the queue's
/// lease. What is done by then stays done.
const TIME_LIMIT: Duration = Duration::from_secs(45);
/// An attempt stops after this many members have failed, since the fault is likely the server's.
const MAX_FAILURES: usize = 3;

#[derive(Serialize, Deserialize)]
pub(super) struct Provision {
    pub group: String,
}

impl Sealed for Provision {
    const PURPOSE: &'static str = "dataverse-group/1";
}

impl Keyed for Provision {
    fn key(&self) -> String {
        self.group.clone()
    }

    async fn lane(&self, core: &Core) -> Result<String> {
        match core.directory.record_value::<Group>(&self.group).await {
            // A group that cannot be read gets a lane of its own, where its attempt says why.
            Err(Failure::Internal(_)) => Ok(self.group.clone()),
            group => Ok(group?.map(|group| group.target).unwrap_or_default()),
        }
    }
}

impl Task for Provision {
    type State = Provisioning;

    const GIVE_UP_AFTER: Span = delivery::RETRY_FOR;

    fn pause(attempt: u32) -> Span {
        delivery::backoff(attempt)
    }

    async fn attempt(&self, provisioning: &Arc<Provisioning>, _: Time) -> Outcome {
        let conflict = match tokio::time::timeout(TIME_LIMIT, run(provisioning, &self.group)).await
        {
            Ok(Ok(())) => None,
            Ok(Err(Problem::Conflict(reason))) => Some(reason),
            Ok(Err(Problem::Transient(it) | Problem::Unclear(it))) => return Outcome::Later(it),
            Err(_) => return Outcome::Later("there was more to do than fits one attempt".into()),
        };
        let edit = |group: &mut Group| {
            group.conflict.clone_from(&conflict);
            Ok(())
        };
        let directory = &provisioning.core.directory;
        match directory
            .update_record(&self.group, Update::editing(edit))
            .await
        {
            Ok(_) => Outcome::Done,
            Err(failure) => Outcome::Later(failure.to_string()),
        }
    }
}

pub async fn work(provisioning: &Arc<Provisioning>, now: Time) -> Result<()> {
    queue::work_in_lanes::<Provision>(provisioning, now).await
}

/// Queues the groups with these IDs.
pub async fn request(core: &Core, groups: impl IntoIterator<Item = String>) {
    for group in groups.into_iter().collect::<Vec<_>>() {
        let task = Provision { group };
        let queued = Box::pin(queue::request(core, &task, clock::now())).await;
        delivery::leave_to_sweep(queued);
    }
}

pub(in crate::provisioning) async fn sweep(core: &Core, now: Time) -> Result<()> {
    for group in core
        .directory
        .record_values::<Group>(Among::All, OnDamage::Skip)
        .await?
    {
        queue::request(core, &Provision { group: group.id() }, now).await?;
    }
    Ok(())
}

async fn run(provisioning: &Provisioning, id: &str) -> Result<(), Problem> {
    let core = &provisioning.core;
    core.directory.catch_up().await;
    let Some(group) = core.directory.record_value::<Group>(id).await? else {
        return Ok(());
    };
    let target = Target::named(core, &group.target).await?;
    let reconciler = Reconciler {
        provisioning,
        client: Client::new(core, &target)?,
        target: &target.settings,
        alias: doi::alias(&group.doi),
        group: &group,
    };
    if !group.is_closing {
        let (collection, present) = reconciler.find_or_create().await?;
        return reconciler.reconcile(&collection, present).await;
    }
    if let Some((collection, _)) = reconciler.find_to_delete().await? {
        reconciler
            .client
            .delete_group(&collection, &reconciler.alias)
            .await?;
    }
    Ok(group::forget(core, id).await?)
}

struct Reconciler<'a> {
    provisioning: &'a Provisioning,
    client: Client<'a>,
    target: &'a Settings,
    group: &'a Group,
    alias: String,
}

/// The alias of the collection that holds the explicit group, and that group's members.
type Found = (String, Vec<String>);

impl Reconciler<'_> {
    async fn look_in(&self, collection: Option<&String>) -> Result<Option<Found>, Problem> {
        let Some(collection) = collection else {
            return Ok(None);
        };
        let present = self.client.members(collection, &self.alias).await?;
        Ok(present.map(|present| (collection.clone(), present)))
    }

    async fn find_or_create(&self) -> Result<Found, Problem> {
        let core = &self.provisioning.core;
        let Group { doi, name, .. } = self.group;
        if let Some(found) = self.look_in(self.group.collection.as_ref()).await? {
            return Ok(found);
        }
        if let Some(resolver) = &self.target.doi_resolver {
            let landing = doi::resolve(core, resolver, doi).await?;
            if !doi::is_at(&landing, &self.target.url) {
                let server = landing.origin().ascii_serialization();
                let reason = format!("the DOI leads to another server, {server}");
                return Err(Problem::Conflict(reason));
            }
        }
        let collection = self.client.owner_of(doi).await?;
        let edit = |group: &mut Group| {
            group.collection = Some(collection.clone());
            Ok(())
        };
        core.directory
            .update_record(&self.group.id(), Update::editing(edit))
            .await?;
        if let Some(found) = self.look_in(Some(&collection)).await? {
            return Ok(found);
        }
        self.client
            .create_group(&collection, &self.alias, name)
            .await?;
        Ok((collection, Vec::new()))
    }

    async fn find_to_delete(&self) -> Result<Option<Found>, Problem> {
        let known = self.group.collection.as_ref();
        match self.look_in(known).await? {
            // The collection may have a new alias.
            None if known.is_some() => match self.client.owner_of(&self.group.doi).await {
                Err(Problem::Conflict(_)) => Ok(None),
                owner => self.look_in(Some(&owner?)).await,
            },
            found => Ok(found),
        }
    }

    /// Makes the explicit group's users match the members. Removals come first, so that no trouble
    /// with a newcomer keeps anyone's access open.
    async fn reconcile(&self, collection: &str, present: Vec<String>) -> Result<(), Problem> {
        let core = &self.provisioning.core;
        let mut strangers: HashSet<_> = present.iter().filter(|it| it.starts_with('@')).collect();
        let mut newcomers = Vec::new();
        // A member who was left out would be taken for a stranger, and lose their access.
        for member in membership::of_group(core, &self.group.id(), OnDamage::Fail).await? {
            let account = core.directory.account(&member.account).await?;
            let Some(account) = account.filter(|_| member.accepted.is_some()) else {
                continue;
            };
            let link = Link::id_of(&self.target.name, &account.id);
            let link = core.directory.record_value::<Link>(&link).await?;
            match Person::of(&account) {
                Err(reason) => {
                    self.set_status(&member, Status::Ineligible, Some(reason))
                        .await?
                }
                Ok(_) if link.is_some_and(|link| strangers.remove(&link.identifier)) => {
                    self.set_status(&member, Status::Provisioned, None).await?
                }
                Ok(person) => newcomers.push((member, person)),
            }
        }
        for user in strangers {
            self.client
                .remove_member(collection, &self.alias, user)
                .await?;
        }
        // Whoever failed before goes last, and so holds up nobody.
        newcomers.sort_by_key(|(member, _)| member.reason.is_some());
        let mut problems = Vec::new();
        for (member, person) in &newcomers {
            // The members before this one may have taken a while, in which this one may have
            // withdrawn their consent.
            let present = core
                .directory
                .record_value::<Membership>(&member.id())
                .await?;
            if present.is_none_or(|it| it.accepted.is_none()) {
                continue;
            }
            match self.admit(collection, person).await {
                Ok(()) => self.set_status(member, Status::Provisioned, None).await?,
                Err(Problem::Conflict(reason)) => {
                    self.set_status(member, Status::Conflict, Some(&reason))
                        .await?
                }
                Err(Problem::Unclear(reason)) if member.reason.as_ref() == Some(&reason) => {
                    self.set_status(member, Status::Conflict, Some(&reason))
                        .await?
                }
                Err(Problem::Transient(problem) | Problem::Unclear(problem)) => {
                    self.set_status(member, Status::Waiting, Some(&problem))
                        .await?;
                    problems.push(problem);
                }
            }
            // They may have left meanwhile.
            membership::unlink_if_unused(core, &member.target, &member.account).await?;
            if problems.len() >= MAX_FAILURES {
                break;
            }
        }
        problems
            .pop()
            .map_or(Ok(()), |it| Err(Problem::Transient(it)))
    }

    async fn admit(&self, collection: &str, person: &Person) -> Result<(), Problem> {
        let user = users::ensure(self.provisioning, &self.client, self.target, person).await?;
        self.client.add_member(collection, &self.alias, &user).await
    }

    async fn set_status(
        &self,
        member: &Membership,
        status: Status,
        reason: Option<&str>,
    ) -> Result<()> {
        let edit = |member: &mut Membership| {
            // They may have left, and been invited anew.
            if member.accepted.is_some() {
                (member.status, member.reason) = (status, reason.map(str::to_owned));
            }
            Ok(())
        };
        if (member.status, member.reason.as_deref()) != (status, reason) {
            self.provisioning
                .core
                .directory
                .update_record(&member.id(), Update::editing(edit))
                .await?;
        }
        Ok(())
    }
}
