//! Restarting slapd for new settings, but not while a command is changing the cluster's members.
//!
//! Such commands take a shared lock on a file. The server holds it exclusively until slapd is back.

use std::{
    fs::{File, TryLockError},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use rustix::process::{Pid, Signal};

use super::Slapd;
use crate::{base::os::files, directory::socket};

/// After this long, the work goes on without the lock: a command that hangs must not keep a removed
/// node's certificate valid.
const LOCK_TIMEOUT: Duration = Duration::from_secs(30);

/// While this guard is held, others wait up to [`LOCK_TIMEOUT`] to restart this node's slapd.
pub struct RestartGuard {
    _lock: Option<File>,
}

impl Slapd {
    /// Waits for any restart in progress, and then holds off restarts until the guard is dropped.
    pub async fn defer_restarts(&self) -> Result<RestartGuard> {
        self.lock_restarts(File::try_lock_shared).await
    }

    /// Returns whether a slapd that has ended was due to restart for a change of members. Its exit
    /// status does not tell, because slapd sometimes crashes as it stops.
    pub fn is_restart_due(&self) -> bool {
        self.is_outdated().unwrap_or(false)
    }

    /// Stops slapd gracefully if its settings are outdated. Its supervisor starts it again.
    pub async fn restart_if_outdated(&self) -> Result<()> {
        let _exclusive = self.lock_restarts(File::try_lock).await?;
        if !self.is_outdated()? {
            return Ok(());
        }
        let stream = tokio::net::UnixStream::from_std(socket::connect(&self.folder).await?)?;
        let pid = stream
            .peer_cred()?
            .pid()
            .and_then(Pid::from_raw)
            .context("slapd's process cannot be seen from here")?;
        drop(stream);
        tracing::info!("the members have changed; restarting slapd");
        rustix::process::kill_process(pid, Signal::TERM)?;
        self.wait_until_current().await;
        Ok(())
    }

    async fn lock_restarts(
        &self,
        try_lock: fn(&File) -> Result<(), TryLockError>,
    ) -> Result<RestartGuard> {
        if !self.folder.exists() {
            return Ok(RestartGuard { _lock: None });
        }
        let path = self.folder.join("restart.lock");
        let (file, deadline) = (files::open_lock(&path)?, Instant::now() + LOCK_TIMEOUT);
        loop {
            match try_lock(&file) {
                Err(TryLockError::WouldBlock) if Instant::now() < deadline => {
                    tokio::time::sleep(Duration::from_millis(20)).await;
                }
                Err(TryLockError::WouldBlock) => {
                    tracing::warn!(
                        lock = %path.display(),
                        "a restart of slapd or a change of members takes too long; going on without the lock"
                    );
                    return Ok(RestartGuard { _lock: None });
                }
                Err(TryLockError::Error(error)) => {
                    return Err(error).with_context(|| format!("cannot lock {}", path.display()));
                }
                Ok(()) => return Ok(RestartGuard { _lock: Some(file) }),
            }
        }
    }
}
