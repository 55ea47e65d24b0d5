//! Restarting slapd for new settings, but not under a command that is changing the members.
//!
//! Such commands share a lock on a file, and the server takes it alone until slapd is back.

use std::{
    fs::{File, TryLockError},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use rustix::process::{Pid, Signal};

use super::Slapd;
use crate::{base::os::files, directory::socket};

/// Then the work goes on without the lock: a command that hangs must not keep a removed node's
/// certificate valid.
const LOCK_TIMEOUT: Duration = Duration::from_secs(30);

/// While this lasts, nobody else restarts this node's slapd.
pub struct RestartGuard {
    _lock: Option<File>,
}

impl Slapd {
    /// Waits for a restart that has begun.
    pub async fn keep_steady(&self) -> Result<RestartGuard> {
        self.lock_restarts(File::try_lock_shared).await
    }

    /// Ends slapd in good order if its settings are outdated. Whatever runs it starts it again.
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
                Err(TryLockError::Error(error)) => {
                    return Err(error).with_context(|| format!("cannot lock {}", path.display()));
                }
                _ => return Ok(RestartGuard { _lock: Some(file) }),
            }
        }
    }
}
