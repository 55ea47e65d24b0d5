//! Tasks that bring something up to date. Of each there is one at most, however often it is asked for.

use std::fmt;

use serde::Serialize;

use super::{Job, Task, WRITE_ATTEMPTS, busy};
use crate::{
    bytes,
    centre::Centre,
    clock::{self, Span, Time},
    directory::{Among, Stored},
    failure::Result,
};

pub trait Keyed: Task {
    /// Equal for tasks that do the same.
    fn key(&self) -> String;

    /// Equal for tasks that call the same server.
    fn lane(&self, centre: &Centre) -> impl Future<Output = Result<String>> + Send;
}

fn job_id<T: Keyed>(task: &T) -> String {
    bytes::fingerprint([T::PURPOSE, &task.key()])
}

/// Makes sure that an attempt begins after this moment: at once, or when the running one ends.
pub async fn request<T: Keyed>(centre: &Centre, task: &T, now: Time) -> Result<()> {
    let (directory, id) = (&centre.directory, job_id(task));
    for _ in 0..WRITE_ATTEMPTS {
        let is_written = match directory.record::<Job>(&id).await? {
            None => {
                let job = Job {
                    id: id.clone(),
                    is_keyed: true,
                    ..Job::new(centre, task, Span::zero(), now)?
                };
                directory.add_record(&job).await?
            }
            Some(Stored {
                value: mut job,
                revision,
            }) => {
                job.until = now + T::PATIENCE;
                job.is_wanted_again = job.is_taken;
                if !job.is_taken {
                    job.due = now;
                }
                directory.replace_record(&job, &revision).await?
            }
        };
        if is_written {
            return Ok(());
        }
        directory.catch_up().await;
    }
    Err(busy())
}

pub async fn cancel<T: Keyed>(centre: &Centre, task: &T) -> Result<()> {
    let id = job_id(task);
    (centre.directory.delete_record::<Job>(&id, None).await).map(drop)
}

/// Deletes a job that is done, unless it was asked for again while it ran.
pub(super) async fn finish(centre: &Centre, id: &str, now: Time) -> Result<()> {
    let directory = &centre.directory;
    for _ in 0..WRITE_ATTEMPTS {
        let Some(Stored { value, revision }) = directory.record::<Job>(id).await? else {
            return Ok(());
        };
        let is_written = if value.is_wanted_again {
            let afresh = Job {
                attempts: 0,
                due: now,
                last_problem: None,
                is_taken: false,
                ..value
            };
            directory.replace_record(&afresh, &revision).await?
        } else {
            directory.delete_record::<Job>(id, Some(&revision)).await?
        };
        if is_written {
            return Ok(());
        }
        directory.catch_up().await;
    }
    Err(busy())
}

/// How far a waiting task has come.
#[derive(Clone, Serialize)]
pub struct Progress {
    /// That have failed.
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

pub async fn waiting<T: Task>(centre: &Centre) -> Result<Vec<(T, Progress)>> {
    let jobs = centre.directory.records::<Job>(Among::Lookup(T::PURPOSE));
    let (jobs, keys) = (jobs.await?, centre.keys.current());
    let describe = |Stored { value: job, .. }: Stored<Job>| {
        let progress = Progress {
            attempts: job.attempts,
            next_attempt: clock::rfc3339(job.due),
            problem: job.last_problem,
        };
        Ok((job.task.open::<T>(&keys)?, progress))
    };
    jobs.into_iter().map(describe).collect()
}
