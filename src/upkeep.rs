//! The work that a running server does by itself, each job at its own pace.

use std::{sync::Arc, time::Duration};

use crate::{
    accounts::self_service::recovery,
    centre::Centre,
    clock, cluster, connectors,
    failure::Result,
    federation::{manage, publish, upstream},
    outbox,
    sync::off_thread,
    updater,
};

const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);

pub fn start(centre: &Arc<Centre>) {
    repeat(centre, "keys", SECOND / 2, |centre| async move {
        Ok(centre.keys.refresh()?)
    });
    repeat(centre, "metadata folder", SECOND / 2, |centre| {
        off_thread(move || centre.registry.refresh_folder(&centre.config, clock::now()))
    });
    repeat(centre, "federations' copies", SECOND / 2, |centre| {
        off_thread(move || centre.registry.upstream.reload(&centre.config))
    });
    repeat(centre, "federations", SECOND, |centre| async move {
        upstream::refresh_due(&centre, clock::now()).await
    });
    repeat(
        centre,
        "facilities' URLs",
        5 * SECOND,
        |centre| async move { manage::feed::refresh_due(&centre, clock::now()).await },
    );
    repeat(
        centre,
        "expiring metadata",
        6 * 60 * MINUTE,
        |centre| async move { manage::warn_of_expiry(&centre, clock::now()).await },
    );
    repeat(centre, "published aggregate", SECOND, |centre| {
        publish::renew(centre, clock::now())
    });
    repeat(centre, "mail", 2 * SECOND, |centre| async move {
        outbox::retry(&centre, clock::now()).await
    });
    repeat(centre, "count of mail", 2 * SECOND, |centre| async move {
        outbox::count(&centre).await
    });
    repeat(centre, "updates", 2 * SECOND, |centre| async move {
        updater::retry(&centre, clock::now()).await
    });
    repeat(
        centre,
        "first-party services",
        SECOND,
        |centre| async move { connectors::refresh(&centre).await },
    );
    repeat(centre, "user pushes", 2 * SECOND, |centre| async move {
        connectors::hand_off::push::work(&centre, clock::now()).await
    });
    repeat(centre, "groups", 2 * SECOND, |centre| async move {
        connectors::dataverse::provision::work(&centre, clock::now()).await
    });
    repeat(centre, "connectors", 5 * SECOND, |centre| async move {
        connectors::sweep_if_due(&centre, clock::now()).await
    });
    repeat(centre, "pings", 5 * MINUTE, |centre| async move {
        updater::ping::record_all(&centre, clock::now()).await
    });
    repeat(centre, "recovery", MINUTE, |centre| async move {
        recovery::retry(&centre, clock::now()).await
    });
    repeat(centre, "cluster", SECOND / 2, |centre| async move {
        cluster::follow(&centre).await
    });
    repeat(centre, "probes", SECOND / 2, |centre| async move {
        if let Some(cluster) = centre.directory.cluster() {
            cluster.probe().await;
        }
        Ok(())
    });
    repeat(centre, "repair", 5 * SECOND, |centre| async move {
        cluster::repair(&centre.directory).await
    });
    repeat(centre, "expiry", MINUTE, |centre| async move {
        centre.directory.delete_expired_records(clock::now()).await
    });
}

/// Runs `job` now, and again `pause` after each run. A lasting failure is logged once.
fn repeat<F>(centre: &Arc<Centre>, name: &'static str, pause: Duration, job: fn(Arc<Centre>) -> F)
where
    F: Future<Output = Result<()>> + Send + 'static,
{
    let centre = centre.clone();
    tokio::spawn(async move {
        let mut last_cause = None;
        loop {
            // In a task of its own, so that a panic in a library does not end the job for good.
            let cause = match tokio::spawn(job(centre.clone())).await {
                Ok(outcome) => outcome.err().map(|failure| failure.to_string()),
                Err(error) if error.is_cancelled() => return,
                Err(_) => Some("it ended abruptly".into()),
            };
            match &cause {
                _ if cause == last_cause => {}
                Some(cause) => tracing::warn!(job = name, cause, "background work failed"),
                None => tracing::info!(job = name, "background work succeeds again"),
            }
            last_cause = cause;
            tokio::time::sleep(pause).await;
        }
    });
}
