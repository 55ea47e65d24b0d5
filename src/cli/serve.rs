//! `serve`: the identity provider, with its own slapd if nothing else runs that.
//!
//! SIGHUP reloads, SIGTERM and SIGINT drain and stop, and systemd is told of each.

use std::{future::pending, sync::Arc, time::Duration};

use anyhow::Result;
use tokio::{
    signal::unix::{Signal, SignalKind, signal},
    task::spawn_blocking,
    time::sleep,
};

use crate::{
    app::{App, scheduler},
    base::{
        cause, clock,
        config::Config,
        crypto::keys::KeyStore,
        failure::Failure,
        os::{
            children::{self, Child},
            files, systemd,
        },
        telemetry::metrics,
    },
    directory::slapd::Slapd,
    web::{Listeners, Site},
};

const WAIT_FOR_SLAPD: Duration = Duration::from_secs(5);
const RESTART_PAUSE: Duration = Duration::from_secs(1);
const FORMAT_PAUSE: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Options {
    /// Never start slapd, because something else runs `directory run`
    #[arg(long)]
    no_slapd: bool,
}

pub async fn run(config: Config, options: Options) -> Result<()> {
    let stop_requested = children::stop_requested()?;
    let hangups = signal(SignalKind::hangup())?;
    KeyStore::create_if_absent(&config, clock::now())?;
    let slapd = Slapd::new(&config);
    let is_ours = config.directory.url.is_none() && !options.no_slapd;
    if options.no_slapd && config.directory.url.is_none() {
        // slapd cannot tell systemd when it is ready, so its unit counts as started before that.
        let _ = tokio::time::timeout(WAIT_FOR_SLAPD, slapd.wait_until_current()).await;
    }
    let mut child = if is_ours && !slapd.is_running().await {
        Some(slapd.start(&config, None).await?)
    } else {
        None
    };
    let served = tokio::select! {
        served = serve(config.clone(), stop_requested, hangups) => served,
        () = supervise_slapd(&config, child.as_mut()) => Ok(()),
    };
    if let Some(child) = &mut child {
        child.stop().await;
    }
    served
}

async fn serve(config: Config, stop: impl Future<Output = ()>, hangups: Signal) -> Result<()> {
    let app = App::open(config)?;
    let config = &app.core.config;
    match app.core.directory.check().await {
        Err(Failure::Unavailable(cause)) => tracing::warn!(cause, "starting without the directory"),
        checked => checked?,
    }
    // A node of a cluster may still be about to get the salt from the others.
    if config.identifiers.shibboleth.is_some() && app.core.directory.cluster().is_none() {
        app.core.shibboleth_salt()?;
    }
    app.parties.registry.refresh_folder(config, clock::now())?;
    // A copy that cannot be used does not stop the start: the scheduler reports it, and fetches another.
    let _ = app.parties.registry.interfederation.reload(config);
    let site = Site::new(&app)?;
    let Listeners { public, metrics } = Listeners::bind(&site)?;
    let handle = public.handle();
    let mut public = tokio::spawn(public);
    if let Some(metrics) = metrics {
        tokio::spawn(metrics);
    }
    scheduler::start(&app);
    tracing::info!(url = config.base_url, listen = %config.http.listen, "serving");
    let status = format!("Serving {}", config.base_url);
    systemd::ready(&status);

    let outcome = tokio::select! {
        ended = &mut public => return Ok(ended??),
        () = stop => Ok(()),
        refusal = newer_format(&site) => Err(refusal.into()),
        () = reload_on(hangups, &site, &status) => Ok(()),
        () = feed_watchdog(&site) => Ok(()),
    };
    systemd::stopping();
    handle.stop(true).await;
    app.sso.refusals.flush();
    public.await??;
    outcome
}

/// Waits until the directory has a format that is too new for us. It may come up or be upgraded at
/// any time.
async fn newer_format(site: &Site) -> Failure {
    loop {
        if let Err(refusal) = site.check_format().await {
            return refusal;
        }
        sleep(FORMAT_PAUSE).await;
    }
}

/// Reloads the site on each SIGHUP.
async fn reload_on(mut hangups: Signal, site: &Arc<Site>, status: &str) {
    let settings = || files::read_text(&site.app.core.config.path).ok();
    let in_use = settings();
    while hangups.recv().await.is_some() {
        systemd::reloading();
        if settings() != in_use {
            tracing::warn!("the settings have changed, and only a restart takes that up");
        }
        let site = site.clone();
        let reloaded = spawn_blocking(move || site.reload(clock::now())).await;
        match reloaded.unwrap_or_else(|error| Err(error.into())) {
            Ok(()) => {
                metrics::GOOD_RELOADS.count();
                tracing::info!("reloaded");
                systemd::ready(status);
            }
            Err(error) => {
                let cause = cause::describe(&error);
                metrics::BAD_RELOADS.count();
                tracing::error!(cause, "reload refused; serving as before");
                systemd::ready(&format!("{status}; the last reload was refused: {cause}"));
            }
        }
    }
}

/// Feeds systemd's watchdog while the HTTP workers answer. This never ends.
async fn feed_watchdog(site: &Site) {
    let Some(timeout) = systemd::watchdog() else {
        return pending().await;
    };
    loop {
        sleep(timeout / 4).await;
        if site.heartbeat.responds_within(timeout / 4).await {
            systemd::alive();
        } else {
            tracing::warn!("requests are not answered");
        }
    }
}

/// Restarts our own slapd whenever it ends. This never ends.
async fn supervise_slapd(config: &Config, child: Option<&mut Child>) {
    let Some(child) = child else {
        return pending().await;
    };
    let slapd = Slapd::new(config);
    loop {
        let has_failed = !child.ended().await;
        // A restart for new members gets no pause, because the next node's restart follows soon.
        if has_failed && slapd.is_restart_due() {
            tracing::warn!(
                "slapd has failed during a change of members; starting it again at once"
            );
        } else if has_failed {
            tracing::warn!("slapd has failed; starting it again");
            sleep(RESTART_PAUSE).await;
        }
        match slapd.start(config, None).await {
            Ok(restarted) => *child = restarted,
            Err(error) => {
                sleep(RESTART_PAUSE).await;
                tracing::error!(
                    cause = cause::describe(&error),
                    "slapd could not be started"
                )
            }
        }
    }
}
