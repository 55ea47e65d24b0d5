//! Keyed tasks, which bring something up to date. The queue holds at most one job for each key,
//! however often it is requested.

use std::fmt;

use serde::Serialize;

use super::{Job, Task};
use crate::{
    base::{
        bytes,
        clock::{self, Span, Time},
        failure::Result,
    },
    directory::{Among, OnDamage, Update},
    services::core::Core,
};

pub trait Keyed: Task {
    /// Returns a key that is equal for tasks that do the same work.
    fn key(&self) -> String;

    /// Returns a name that is equal for tasks that call the same server.
    fn lane(&self, core: &Core) -> impl Future<Output = Result<String>> + Send;
}

fn job_id<T: Keyed>(task: &T) -> String {
    bytes::fingerprint([T::PURPOSE, &task.key()])
}

/// Makes sure that an attempt begins after this moment: at once, or when the running one ends.
pub async fn request<T: Keyed>(core: &Core, task: &T, now: Time) -> Result<()> {
    let id = job_id(task);
    let decide = |job: Option<Job>| {
        Ok(Update::Store(match job {
            None => Job {
                id: id.clone(),
                is_keyed: true,
                ..Job::new(core, task, Span::zero(), now)?
            },
            Some(job) => Job {
                due: if job.is_taken { job.due } else { now },
                until: now + T::GIVE_UP_AFTER,
                is_wanted_again: job.is_taken,
                ..job
            },
        }))
    };
    core.directory.update_record(&id, decide).await.map(drop)
}

pub async fn cancel<T: Keyed>(core: &Core, task: &T) -> Result<()> {
    let id = job_id(task);
    core.directory
        .delete_record::<Job>(&id, None)
        .await
        .map(drop)
}

/// Deletes a job that is done, unless it was asked for again while it ran.
pub(super) async fn finish(core: &Core, ran: &Job, now: Time) -> Result<()> {
    let decide = |job: Option<Job>| {
        Ok(match job {
            Some(job) if job.is_taken_over(ran) => Update::Leave,
            // A job that is not taken was cancelled and then requested again.
            Some(job) if job.is_wanted_again || !job.is_taken => Update::Store(Job {
                attempts: 0,
                due: now,
                last_problem: None,
                is_taken: false,
                ..job
            }),
            _ => Update::Delete,
        })
    };
    core.directory
        .update_record(&ran.id, decide)
        .await
        .map(drop)
}

/// The progress of a task that is still in the queue.
#[derive(Clone, Serialize)]
pub struct Progress {
    /// The number of attempts that have failed.
    pub attempts: u32,
    pub next_attempt: String,
    pub problem: Option<String>,
}

impl fmt::Display for Progress {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.problem {
            Some(problem) => write!(out, "waiting until {}: {problem}", self.next_attempt),
            None => out.write_str("waiting"),
        }
    }
}

/// Returns the queued tasks of one type, each with its progress.
pub async fn waiting<T: Task>(core: &Core, on_damage: OnDamage) -> Result<Vec<(T, Progress)>> {
    let among = Among::Lookup(T::PURPOSE);
    let jobs = core
        .directory
        .record_values::<Job>(among, on_damage)
        .await?;
    let keys = core.keys.current();
    let describe = |job: Job| {
        let task = on_damage.unsealed(&job, job.task.open::<T>(&keys))?;
        let progress = Progress {
            attempts: job.attempts,
            next_attempt: clock::rfc3339(job.due),
            problem: job.last_problem,
        };
        Ok(task.map(|task| (task, progress)))
    };
    jobs.into_iter()
        .map(describe)
        .filter_map(Result::transpose)
        .collect()
}
