//! Running this same program as a child process, and shutting down gracefully.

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
    /// Starts this program with `command`. Call it on the main thread, because the child is told to
    /// stop when the calling thread ends.
    pub fn spawn(config: &Path, command: &[&str], log: Option<File>) -> Result<Self> {
        let mut child = Command::new(std::env::current_exe()?);
        child
            .arg("--config")
            .arg(config)
            .args(command)
            .arg("--stop-with-parent");
        // The child gets its own process group, so Ctrl-C reaches only the parent, which stops its
        // children in order.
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

    /// Waits for the child to exit, and returns whether it succeeded.
    pub async fn ended(&mut self) -> bool {
        self.0.wait().await.is_ok_and(|status| status.success())
    }

    /// Sends SIGTERM, and kills the child if it has not exited within [`STOP_TIMEOUT`].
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

/// Starts listening for SIGINT and SIGTERM, and returns a future that completes at the first.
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
