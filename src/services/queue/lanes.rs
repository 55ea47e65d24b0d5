//! Running tasks that call different servers, so that a broken server holds up only its own.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use futures_util::future::join_all;

use super::{CONCURRENCY, Job, Keyed, Outcome, State, take_and_run};
use crate::{
    base::{clock::Time, failure::Result},
    directory::{Among, OnDamage, Stored},
};

/// After this long a lane begins no further task, so that the next round can start.
const TIME_SLICE: Duration = Duration::from_secs(5);

/// Runs one round of the tasks that are due. Each server has a lane, and lanes run concurrently.
pub async fn work_in_lanes<T: Keyed>(state: &Arc<T::State>, now: Time) -> Result<()> {
    let core = state.core();
    let among = Among::Lookup(T::PURPOSE);
    let mut jobs = core.directory.records::<Job>(among, OnDamage::Skip).await?;
    jobs.retain(|job| job.value.due <= now && now < job.value.until);
    jobs.sort_by_key(|job| job.value.due);
    let mut lanes = HashMap::<String, Vec<Stored<Job>>>::new();
    for job in jobs {
        let opened = job.value.task.open::<T>(&core.keys.current());
        let Some(task) = OnDamage::Skip.unsealed(&job.value, opened)? else {
            continue;
        };
        let lane = task.lane(core).await?;
        lanes.entry(lane).or_default().push(job);
    }
    let mut runs = Vec::new();
    for jobs in lanes.into_values() {
        runs.push(run_lane::<T>(state, jobs));
    }
    join_all(runs).await.into_iter().collect()
}

/// Runs one lane's jobs until one must be retried, so that a server that is down gets only a few
/// calls a round, however many tasks wait.
async fn run_lane<T: Keyed>(state: &Arc<T::State>, jobs: Vec<Stored<Job>>) -> Result<()> {
    let (start, mut jobs) = (Instant::now(), jobs.into_iter());
    while jobs.len() > 0 && start.elapsed() < TIME_SLICE {
        let mut runs = Vec::new();
        for job in jobs.by_ref().take(CONCURRENCY) {
            runs.push(take_and_run::<T>(state, job));
        }
        for outcome in join_all(runs).await {
            if let Some(Outcome::Later(_)) = outcome? {
                return Ok(());
            }
        }
    }
    Ok(())
}
