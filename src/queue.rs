//! Work that must be done even if it fails at first, or if this node dies.
//!
//! A task is stored sealed in the directory before anything is tried. A node takes it by moving its
//! due time ahead, which only one can do, and deletes it once it is done. If the node dies in
//! between, the task falls due again: it is done at least once, and twice only then.

use std::sync::Arc;

use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};

use crate::{
    bytes,
    centre::Centre,
    clock::{self, Span, Time},
    directory::{Among, Record, Stored},
    failure::Result,
    seal::{Envelope, Sealed},
};

/// Longer than any one attempt takes.
const LEASE: Span = Span::seconds(60);
const AT_ONCE: usize = 4;

pub enum Outcome {
    Done,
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
}

impl Record for Job {
    const KIND: &'static str = "job";

    fn id(&self) -> String {
        self.id.clone()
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
    let job = Job {
        id: bytes::random_id(),
        task: Envelope::seal(&centre.keys.current(), task)?,
        attempts: 0,
        due: now + LEASE,
        until: now + T::PATIENCE,
        last_problem: None,
    };
    centre.directory.add_record(&job).await?;
    Ok(job)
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
        .collect::<Result<()>>()?;
    Ok(waiting)
}

async fn take_and_run<T: Task>(
    centre: &Arc<Centre>,
    Stored {
        value: mut job,
        revision,
    }: Stored<Job>,
) -> Result<()> {
    let task = job.task.open::<T>(&centre.keys.current())?;
    // A long queue may have kept this one waiting since it was listed.
    let now = clock::now();
    job.due = now + LEASE;
    if centre.directory.replace_record(&job, &revision).await? {
        job.run(centre, &task, now).await?;
    }
    Ok(())
}

impl Job {
    pub async fn run<T: Task>(self, centre: &Arc<Centre>, task: &T, now: Time) -> Result<Outcome> {
        let outcome = task.attempt(centre, now).await;
        if let Outcome::Never(problem) = &outcome {
            tracing::warn!(task = T::PURPOSE, problem, "a task was given up");
        }
        let Outcome::Later(problem) = &outcome else {
            centre
                .directory
                .delete_record::<Self>(&self.id, None)
                .await?;
            return Ok(outcome);
        };
        // Read again, since a key rollover may have resealed it meanwhile.
        if let Some(Stored {
            value: mut job,
            revision,
        }) = centre.directory.record::<Self>(&self.id).await?
        {
            job.attempts += 1;
            job.due = now + T::pause(job.attempts);
            let is_last = job.due >= job.until;
            tracing::warn!(
                task = T::PURPOSE,
                attempt = job.attempts,
                is_last,
                problem,
                "an attempt failed"
            );
            job.last_problem = Some(problem.clone());
            centre.directory.replace_record(&job, &revision).await?;
        }
        Ok(outcome)
    }
}
