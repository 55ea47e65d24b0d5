//! `serve`: the identity provider, with its own slapd if nothing else runs that.

use std::time::Duration;

use anyhow::Result;

use crate::{
    centre::Centre,
    children::{self, Child},
    clock,
    config::Config,
    directory::slapd::Slapd,
    failure::Failure,
    keys::KeyStore,
    upkeep, web,
};

const RESTART_PAUSE: Duration = Duration::from_secs(1);

pub async fn run(config: Config) -> Result<()> {
    let stop_requested = children::stop_requested()?;
    KeyStore::create_if_absent(&config, clock::now())?;
    let slapd = Slapd::new(&config);
    let mut child = match config.directory.url {
        None if !slapd.is_running().await => Some(slapd.start(&config, None).await?),
        _ => None,
    };
    let served = tokio::select! {
        served = serve(config.clone(), stop_requested) => served,
        () = keep_running(&config, child.as_mut()) => Ok(()),
    };
    if let Some(child) = &mut child {
        child.stop().await;
    }
    served
}

async fn serve(
    config: Config,
    stop_requested: impl Future<Output = ()> + Send + 'static,
) -> Result<()> {
    let centre = Centre::open(config)?;
    match centre.directory.check().await {
        Err(Failure::Unavailable(cause)) => tracing::warn!(cause, "starting without the directory"),
        checked => checked?,
    }
    centre
        .registry
        .refresh_folder(&centre.config, clock::now())?;
    // A copy that cannot be used does not stop the start: upkeep reports it, and fetches another.
    let _ = centre.registry.upstream.reload(&centre.config);
    let server = web::start(&centre)?;
    upkeep::start(&centre);
    tracing::info!(url = centre.config.base_url, listen = %centre.config.http.listen, "serving");

    let handle = server.handle();
    tokio::spawn(async move {
        stop_requested.await;
        handle.stop(true).await;
    });
    Ok(server.await?)
}

/// Never ends.
async fn keep_running(config: &Config, child: Option<&mut Child>) {
    let Some(child) = child else {
        return std::future::pending().await;
    };
    loop {
        if !child.ended().await {
            tracing::warn!("slapd has failed; starting it again");
            tokio::time::sleep(RESTART_PAUSE).await;
        }
        match Slapd::new(config).start(config, None).await {
            Ok(restarted) => *child = restarted,
            Err(error) => {
                tokio::time::sleep(RESTART_PAUSE).await;
                tracing::error!(cause = format!("{error:#}"), "slapd could not be started")
            }
        }
    }
}
