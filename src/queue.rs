//! Work that must be done even if it fails at first, or if this node dies.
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
use crate::{
    bytes,
    centre::Centre,
    clock::{self, Span, Time},
    directory::{AccountId, Among, Record, Stored, Verdict},
    failure::Result,
    seal::{Envelope, Sealed},
};

/// Longer than any one attempt takes.
const LEASE: Span = Span::seconds(60);
const AT_ONCE: usize = 4;

pub enum Outcome {
    Done,
    /// Probably done. Twice in a row counts as done.
    Likely,
    /// To be tried again, for this reason, which is stored and logged.
    Later(String),
    /// No further attempt can help, for this reason, which is logged.
    Never(String),
}

pub trait Task: Sealed + Send + Sync + 'static {
    /// After this long, the task is dropped.
    const PATIENCE: Span;

    /// How long to wait after the attempt with this number, counted from 1.
    fn pause(attempt: u32) -> Span;

    /// The account with which the task is deleted.
    fn owner(&self) -> Option<&AccountId> {
        None
    }

    fn attempt(&self, centre: &Arc<Centre>, now: Time) -> impl Future<Output = Outcome> + Send;
}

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
    /// A node has begun an attempt, and has not reported on it.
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

/// Stores a task, taken by the caller, who is to [`Job::run`] it now.
pub async fn add<T: Task>(centre: &Centre, task: &T, now: Time) -> Result<Job> {
    store(centre, task, LEASE, now).await
}

/// Stores a task for whichever node finds it due, after the pause for attempt 0.
pub async fn add_for_later<T: Task>(centre: &Centre, task: &T, now: Time) -> Result<()> {
    store(centre, task, T::pause(0), now).await.map(drop)
}

async fn store<T: Task>(centre: &Centre, task: &T, wait: Span, now: Time) -> Result<Job> {
    let job = Job::new(centre, task, wait, now)?;
    centre.directory.add_record(&job).await?;
    Ok(job)
}

/// An account's waiting tasks of one type.
pub async fn owned<T: Task>(centre: &Centre, owner: &AccountId) -> Result<Vec<Job>> {
    let jobs = centre.directory.records::<Job>(Among::OwnedBy(owner));
    let jobs = jobs.await?.into_iter().map(|stored| stored.value);
    Ok(jobs.filter(|job| job.task.purpose == T::PURPOSE).collect())
}

/// Deletes those of an account's tasks that are outdated, or can no longer be read.
pub async fn discard<T: Task>(
    centre: &Centre,
    owner: &AccountId,
    is_outdated: impl Fn(&T) -> bool,
) -> Result<()> {
    for job in owned::<T>(centre, owner).await? {
        let task = job.task.open::<T>(&centre.keys.current()).ok();
        if task.as_ref().is_none_or(&is_outdated) {
            centre.directory.delete_record::<Job>(&job.id, None).await?;
        }
    }
    Ok(())
}

/// How many tasks of one type are waiting or running.
pub async fn count<T: Task>(centre: &Centre) -> Result<usize> {
    let among = Among::Lookup(T::PURPOSE);
    centre.directory.count_records::<Job>(among).await
}

/// Runs the tasks of one type that are due, and says how many of that type were waiting.
pub async fn work<T: Task>(centre: &Arc<Centre>, now: Time) -> Result<usize> {
    let jobs = centre
        .directory
        .records::<Job>(Among::Lookup(T::PURPOSE))
        .await?;
    let waiting = jobs.len();
    let due: Vec<_> = jobs
        .into_iter()
        .filter(|job| job.value.due <= now && now < job.value.until)
        .collect();
    let runs = stream::iter(due)
        .map(|job| take_and_run::<T>(centre, job))
        .buffer_unordered(AT_ONCE);
    runs.collect::<Vec<_>>()
        .await
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    Ok(waiting)
}

/// `None` if another node was quicker.
async fn take_and_run<T: Task>(
    centre: &Arc<Centre>,
    Stored {
        value: mut job,
        revision,
    }: Stored<Job>,
) -> Result<Option<Outcome>> {
    let task = job.task.open::<T>(&centre.keys.current())?;
    // A long queue may have kept this one waiting since it was listed.
    let now = clock::now();
    job.due = now + LEASE;
    (job.is_taken, job.is_wanted_again) = (true, false);
    if centre.directory.replace_record(&job, &revision).await? {
        return job.run(centre, &task, now).await.map(Some);
    }
    Ok(None)
}

impl Job {
    fn new<T: Task>(centre: &Centre, task: &T, wait: Span, now: Time) -> Result<Self> {
        Ok(Self {
            id: bytes::random_id(),
            task: Envelope::seal(&centre.keys.current(), task)?,
            attempts: 0,
            due: now + wait,
            until: now + T::PATIENCE,
            last_problem: None,
            was_likely: false,
            owner: task.owner().cloned(),
            is_keyed: false,
            is_taken: false,
            is_wanted_again: false,
        })
    }

    /// Whether an attempt other than `ran` has the job now. The due time tells leases apart.
    fn is_taken_over(&self, ran: &Self) -> bool {
        self.is_taken && self.due != ran.due
    }

    pub async fn run<T: Task>(self, centre: &Arc<Centre>, task: &T, now: Time) -> Result<Outcome> {
        let outcome = task.attempt(centre, now).await;
        if let Outcome::Never(problem) = &outcome {
            tracing::warn!(task = T::PURPOSE, problem, "a task was given up");
        }
        let problem = match &outcome {
            Outcome::Later(problem) => Some(problem.clone()),
            Outcome::Likely if !self.was_likely => None,
            _ if self.is_keyed => {
                return keyed::finish(centre, &self, now).await.map(|()| outcome);
            }
            _ => {
                let deleted = centre.directory.delete_record::<Self>(&self.id, None);
                return deleted.await.map(|_| outcome);
            }
        };
        postpone::<T>(centre, &self, problem, now).await?;
        Ok(outcome)
    }
}

/// Frees a job for its next attempt. A new request or a key rollover may write to it at any moment,
/// and a job that stayed taken would wait for its lease to end.
async fn postpone<T: Task>(
    centre: &Centre,
    ran: &Job,
    problem: Option<String>,
    now: Time,
) -> Result<()> {
    let decide = |job: Option<Job>| {
        let Some(mut job) = job.filter(|job| !job.is_taken_over(ran)) else {
            return Ok(Verdict::Leave);
        };
        job.attempts += 1;
        job.due = match job.is_wanted_again {
            true => now,
            false => now + T::pause(job.attempts),
        };
        job.is_taken = false;
        job.was_likely = problem.is_none();
        job.last_problem.clone_from(&problem);
        Ok(Verdict::Store(job))
    };
    let job = centre.directory.revise(&ran.id, decide).await?;
    if let (Some(job), Some(problem)) = (job, problem) {
        let (task, attempt, is_last) = (T::PURPOSE, job.attempts, job.due >= job.until);
        tracing::warn!(task, attempt, is_last, problem, "an attempt failed");
    }
    Ok(())
}
