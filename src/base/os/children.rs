//! Running this same program as a child process, and stopping in good order.

use std::{fs::File, path::Path, process::Stdio, time::Duration};

use anyhow::{Context, Result};
use rustix::process::{Pid, Signal};
use tokio::{
    process::Command,
    signal::unix::{self, SignalKind},
};

const STOP_TIMEOUT: Duration = Duration::from_secs(15);

pub struct Child(tokio::process::Child);

impl Child {
    /// Call this on the main thread: the child is told to stop when the calling thread ends.
    pub fn spawn(config: &Path, command: &[&str], log: Option<File>) -> Result<Self> {
        let mut child = Command::new(std::env::current_exe()?);
        child
            .arg("--config")
            .arg(config)
            .args(command)
            .arg("--stop-with-parent");
        // In a group of its own, Ctrl-C reaches only the parent, which stops its children in order.
        child.stdin(Stdio::null()).process_group(0);
        if let Some(log) = log {
            child.stdout(log.try_clone()?).stderr(log);
        }
        Ok(Self(child.spawn().with_context(|| {
            format!("cannot start `{}`", command.join(" "))
        })?))
    }

    pub fn pid(&self) -> Option<u32> {
        self.0.id()
    }

    pub fn has_ended(&mut self) -> bool {
        !matches!(self.0.try_wait(), Ok(None))
    }

    /// True if it ended in good order.
    pub async fn ended(&mut self) -> bool {
        self.0.wait().await.is_ok_and(|status| status.success())
    }

    pub async fn stop(&mut self) {
        if let Some(pid) = self
            .pid()
            .and_then(|pid| Pid::from_raw(pid.try_into().ok()?))
        {
            let _ = rustix::process::kill_process(pid, Signal::TERM);
            let _ = rustix::process::kill_process(pid, Signal::CONT);
        }
        if tokio::time::timeout(STOP_TIMEOUT, self.ended())
            .await
            .is_err()
        {
            let _ = self.0.kill().await;
        }
    }
}

/// Has the kernel send SIGTERM to this process when its parent ends, however it ends.
pub fn stop_with_parent() -> Result<()> {
    Ok(rustix::process::set_parent_process_death_signal(Some(
        Signal::TERM,
    ))?)
}

/// Listens for SIGINT and SIGTERM from now on, and ends at the first.
pub fn stop_requested() -> Result<impl Future<Output = ()>> {
    let mut interrupt = unix::signal(SignalKind::interrupt())?;
    let mut terminate = unix::signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}
