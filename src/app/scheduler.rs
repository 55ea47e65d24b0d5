//! The background jobs of a running server, each with its own interval.

use std::{sync::Arc, time::Duration};

use super::App;
use crate::{
    base::{clock, failure::Result, sync::run_blocking},
    lifecycle::self_service::recovery,
    ops::cluster,
    parties::{interfederation, manage, publish, service},
    provisioning::{dataverse, triggers, updater, user_push},
};

const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);

/// Spawns every background job.
pub fn start(app: &Arc<App>) {
    repeat(app, "keys", SECOND / 2, |app| async move {
        Ok(app.core.keys.refresh()?)
    });
    repeat(app, "metadata folder", SECOND / 2, |app| {
        run_blocking(move || {
            let registry = &app.parties.registry;
            registry.refresh_folder(&app.core.config, clock::now())
        })
    });
    repeat(app, "federations' copies", SECOND / 2, |app| {
        run_blocking(move || {
            let registry = &app.parties.registry;
            registry.interfederation.reload(&app.core.config)
        })
    });
    repeat(app, "federations", SECOND, |app| async move {
        interfederation::refresh_due(&app.parties, clock::now()).await
    });
    repeat(app, "facilities' URLs", 5 * SECOND, |app| async move {
        manage::feed::refresh_due(&app.core, clock::now()).await
    });
    repeat(
        app,
        "expiring metadata",
        6 * 60 * MINUTE,
        |app| async move { manage::warn_of_expiry(&app.core, clock::now()).await },
    );
    repeat(app, "published aggregate", SECOND, |app| {
        publish::renew(app.parties.clone(), clock::now())
    });
    repeat(app, "mail", 2 * SECOND, |app| async move {
        app.outbox.retry(clock::now()).await
    });
    repeat(app, "count of mail", 2 * SECOND, |app| async move {
        app.outbox.count_waiting().await
    });
    repeat(app, "updates", 2 * SECOND, |app| async move {
        updater::retry(&app.provisioning, clock::now()).await
    });
    repeat(app, "first-party services", SECOND, |app| async move {
        service::refresh_first_party(&app.accounts).await
    });
    repeat(app, "user pushes", 2 * SECOND, |app| async move {
        user_push::work(&app.provisioning, clock::now()).await
    });
    repeat(app, "groups", 2 * SECOND, |app| async move {
        dataverse::provision::work(&app.provisioning, clock::now()).await
    });
    repeat(app, "connectors", 5 * SECOND, |app| async move {
        triggers::sweep_if_due(&app.provisioning, clock::now()).await
    });
    repeat(app, "pings", 5 * MINUTE, |app| async move {
        updater::ping::record_all(&app.provisioning, clock::now()).await
    });
    repeat(app, "recovery", MINUTE, |app| async move {
        recovery::retry(&app.lifecycle, clock::now()).await
    });
    repeat(app, "cluster", SECOND / 2, |app| async move {
        cluster::follow(&app.core).await
    });
    repeat(app, "salt", SECOND, |app| async move {
        cluster::share_salt(&app.core).await
    });
    repeat(app, "refusals", SECOND, |app| async move {
        app.sso.refusals.flush_if_due(clock::now());
        Ok(())
    });
    repeat(app, "probes", SECOND / 2, |app| async move {
        if let Some(cluster) = app.core.directory.cluster() {
            cluster.probe().await;
        }
        Ok(())
    });
    repeat(app, "repair", 5 * SECOND, |app| async move {
        cluster::repair(&app.core.directory).await
    });
    repeat(app, "expiry", MINUTE, |app| async move {
        app.core
            .directory
            .delete_expired_records(clock::now())
            .await
    });
}

/// Runs `job` now, and again `pause` after each run. A failure that repeats is logged once.
fn repeat<F>(app: &Arc<App>, name: &'static str, pause: Duration, job: fn(Arc<App>) -> F)
where
    F: Future<Output = Result<()>> + Send + 'static,
{
    let app = app.clone();
    tokio::spawn(async move {
        let mut last_cause = None;
        loop {
            // Each run gets a task of its own, so that a panic in a library does not end the job
            // for good.
            let cause = match tokio::spawn(job(app.clone())).await {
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
