//! A durable queue for work that must be done even if it fails at first, or if this node dies.
//!
//! A task is stored sealed in the directory before anything is tried. A node takes it by moving its
//! due time ahead, which only one can do, and deletes it once it is done. If the node dies in
//! between, the task falls due again: it is done at least once, and twice only then.

mod keyed;
mod lanes;

use std::sync::Arc;

use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};

pub use self::{
    keyed::{Keyed, Progress, cancel, request, waiting},
    lanes::work_in_lanes,
};
use super::core::Core;
use crate::{
    base::{
        bytes,
        clock::{self, Span, Time},
        crypto::seal::{Envelope, Sealed},
        failure::Result,
    },
    directory::{AccountId, Among, OnDamage, Record, Stored, Update},
};

/// How long a node holds a job that it has taken. This is longer than any one attempt takes.
const LEASE: Span = Span::seconds(60);
const CONCURRENCY: usize = 4;

pub enum Outcome {
    Done,
    /// The attempt probably succeeded. Two such outcomes in a row count as done.
    Likely,
    /// The task is to be tried again. The reason is stored and logged.
    Later(String),
    /// No further attempt can help. The reason is logged.
    Never(String),
}

/// A feature's state, through which the queue reaches the directory and the keys.
pub trait State: Send + Sync {
    fn core(&self) -> &Core;
}

pub trait Task: Sealed + Send + Sync + 'static {
    /// The state of the feature that the task belongs to.
    type State: State;

    /// A task that is not done after this long is dropped.
    const GIVE_UP_AFTER: Span;

    /// Returns how long to wait after the attempt with this number, counted from 1.
    fn pause(attempt: u32) -> Span;

    /// Returns the account whose deletion also deletes the task.
    fn owner(&self) -> Option<&AccountId> {
        None
    }

    fn attempt(&self, state: &Arc<Self::State>, now: Time) -> impl Future<Output = Outcome> + Send;
}

/// A job is the stored form of a task: the sealed task, with its schedule and its attempts.
#[derive(Serialize, Deserialize)]
pub struct Job {
    id: String,
    task: Envelope,
    attempts: u32,
    due: Time,
    until: Time,
    last_problem: Option<String>,
    #[serde(default)]
    was_likely: bool,
    #[serde(default)]
    owner: Option<AccountId>,
    #[serde(default)]
    is_keyed: bool,
    /// Whether a node has begun an attempt and not yet reported on it.
    #[serde(default)]
    is_taken: bool,
    #[serde(default)]
    is_wanted_again: bool,
}

impl Record for Job {
    const KIND: &'static str = "job";

    fn id(&self) -> String {
        self.id.clone()
    }

    fn owner(&self) -> Option<&AccountId> {
        self.owner.as_ref()
    }

    fn expires(&self) -> Option<Time> {
        Some(self.until)
    }

    fn lookups(&self) -> Vec<String> {
        vec![self.task.purpose.clone(), Envelope::LOOKUP.into()]
    }
}

/// Stores a task with a lease for the caller, who must [`Job::run`] it now.
pub async fn add<T: Task>(core: &Core, task: &T, now: Time) -> Result<Job> {
    store(core, task, LEASE, now).await
}

/// Stores a task for whichever node finds it due, after the pause for attempt 0.
pub async fn add_for_later<T: Task>(core: &Core, task: &T, now: Time) -> Result<()> {
    store(core, task, T::pause(0), now).await.map(drop)
}

async fn store<T: Task>(core: &Core, task: &T, wait: Span, now: Time) -> Result<Job> {
    let job = Job::new(core, task, wait, now)?;
    core.directory.add_record(&job).await?;
    Ok(job)
}

/// Returns an account's waiting jobs of one task type.
pub async fn owned<T: Task>(core: &Core, owner: &AccountId) -> Result<Vec<Job>> {
    let mut jobs = core
        .directory
        .record_values::<Job>(Among::OwnedBy(owner), OnDamage::Fail)
        .await?;
    jobs.retain(|job| job.task.purpose == T::PURPOSE);
    Ok(jobs)
}

/// Deletes those of an account's tasks that are outdated, or can no longer be read.
pub async fn discard<T: Task>(
    core: &Core,
    owner: &AccountId,
    is_outdated: impl Fn(&T) -> bool,
) -> Result<()> {
    for job in owned::<T>(core, owner).await? {
        let task = job.task.open::<T>(&core.keys.current()).ok();
        if task.as_ref().is_none_or(&is_outdated) {
            core.directory.delete_record::<Job>(&job.id, None).await?;
        }
    }
    Ok(())
}

/// Counts the tasks of one type that are waiting or running.
pub async fn count<T: Task>(core: &Core) -> Result<usize> {
    let among = Among::Lookup(T::PURPOSE);
    core.directory.count_records::<Job>(among).await
}

/// Runs the tasks of one type that are due, and returns how many of that type were waiting.
pub async fn work<T: Task>(state: &Arc<T::State>, now: Time) -> Result<usize> {
    let core = state.core();
    let jobs = core
        .directory
        .records::<Job>(Among::Lookup(T::PURPOSE), OnDamage::Skip)
        .await?;
    let waiting = jobs.len();
    let due: Vec<_> = jobs
        .into_iter()
        .filter(|job| job.value.due <= now && now < job.value.until)
        .collect();
    let runs = stream::iter(due)
        .map(|job| take_and_run::<T>(state, job))
        .buffer_unordered(CONCURRENCY);
    runs.collect::<Vec<_>>()
        .await
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    Ok(waiting)
}

/// Takes a job's lease and runs it. Returns `None` if another node was quicker, or the job is
/// damaged.
async fn take_and_run<T: Task>(
    state: &Arc<T::State>,
    stored: Stored<Job>,
) -> Result<Option<Outcome>> {
    let (mut job, revision) = (stored.value, stored.revision);
    let core = state.core();
    let opened = job.task.open::<T>(&core.keys.current());
    let Some(task) = OnDamage::Skip.unsealed(&job, opened)? else {
        return Ok(None);
    };
    // A long queue may have kept this one waiting since it was listed.
    let now = clock::now();
    job.due = now + LEASE;
    (job.is_taken, job.is_wanted_again) = (true, false);
    if core.directory.replace_record(&job, &revision).await? {
        return job.run(state, &task, now).await.map(Some);
    }
    Ok(None)
}

impl Job {
    fn new<T: Task>(core: &Core, task: &T, wait: Span, now: Time) -> Result<Self> {
        Ok(Self {
            id: bytes::random_id(),
            task: Envelope::seal(&core.keys.current(), task)?,
            attempts: 0,
            due: now + wait,
            until: now + T::GIVE_UP_AFTER,
            last_problem: None,
            was_likely: false,
            owner: task.owner().cloned(),
            is_keyed: false,
            is_taken: false,
            is_wanted_again: false,
        })
    }

    /// Returns whether an attempt other than `ran` has the job now. The due time tells leases
    /// apart.
    fn is_taken_over(&self, ran: &Self) -> bool {
        self.is_taken && self.due != ran.due
    }

    pub async fn run<T: Task>(self, state: &Arc<T::State>, task: &T, now: Time) -> Result<Outcome> {
        let core = state.core();
        let outcome = task.attempt(state, now).await;
        if let Outcome::Never(problem) = &outcome {
            tracing::warn!(task = T::PURPOSE, problem, "a task was given up");
        }
        let problem = match &outcome {
            Outcome::Later(problem) => Some(problem.clone()),
            Outcome::Likely if !self.was_likely => None,
            _ if self.is_keyed => {
                return keyed::finish(core, &self, now).await.map(|()| outcome);
            }
            _ => {
                let deleted = core.directory.delete_record::<Self>(&self.id, None);
                return deleted.await.map(|_| outcome);
            }
        };
        postpone::<T>(core, &self, problem, now).await?;
        Ok(outcome)
    }
}

/// Frees a job for its next attempt. A new request or a key rollover may write to it at any moment,
/// and a job that stayed taken would wait for its lease to end.
async fn postpone<T: Task>(
    core: &Core,
    ran: &Job,
    problem: Option<String>,
    now: Time,
) -> Result<()> {
    let decide = |job: Option<Job>| {
        let Some(mut job) = job.filter(|job| !job.is_taken_over(ran)) else {
            return Ok(Update::Leave);
        };
        job.attempts += 1;
        job.due = match job.is_wanted_again {
            true => now,
            false => now + T::pause(job.attempts),
        };
        job.is_taken = false;
        job.was_likely = problem.is_none();
        job.last_problem.clone_from(&problem);
        Ok(Update::Store(job))
    };
    let job = core.directory.update_record(&ran.id, decide).await?;
    if let (Some(job), Some(problem)) = (job, problem) {
        let (task, attempt, is_last) = (T::PURPOSE, job.attempts, job.due >= job.until);
        tracing::warn!(task, attempt, is_last, problem, "an attempt failed");
    }
    Ok(())
}
