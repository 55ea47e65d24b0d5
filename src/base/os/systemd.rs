//! Notifying systemd of the service's state, by sd_notify(3). Without systemd this does nothing.

use std::{
    env, io,
    os::{
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixDatagram},
    },
    time::Duration,
};

use rustix::time::{ClockId, clock_gettime};

use crate::base::text;

/// Reports that the service is ready. `systemctl status` shows `status`.
pub fn ready(status: &str) {
    notify(&format!("READY=1\nSTATUS={}", text::printable(status)));
}

pub fn reloading() {
    let now = Duration::try_from(clock_gettime(ClockId::Monotonic)).unwrap_or_default();
    notify(&format!("RELOADING=1\nMONOTONIC_USEC={}", now.as_micros()));
}

pub fn stopping() {
    notify("STOPPING=1");
}

pub fn alive() {
    notify("WATCHDOG=1");
}

/// Returns how long systemd waits for [`alive`], if its watchdog covers this process.
pub fn watchdog() -> Option<Duration> {
    let is_ours =
        env::var("WATCHDOG_PID").map_or(true, |pid| pid.parse() == Ok(std::process::id()));
    let timeout = Duration::from_micros(env::var("WATCHDOG_USEC").ok()?.parse().ok()?);
    (is_ours && !timeout.is_zero()).then_some(timeout)
}

fn notify(state: &str) {
    let Some(name) = env::var_os("NOTIFY_SOCKET").filter(|name| !name.is_empty()) else {
        return;
    };
    let send = || -> io::Result<usize> {
        let address = match name.as_encoded_bytes().strip_prefix(b"@") {
            Some(name) => SocketAddr::from_abstract_name(name)?,
            None => SocketAddr::from_pathname(&name)?,
        };
        let socket = UnixDatagram::unbound()?;
        socket.set_write_timeout(Some(Duration::from_secs(1)))?;
        socket.send_to_addr(state.as_bytes(), &address)
    };
    if let Err(error) = send() {
        tracing::warn!(cause = error.to_string(), "systemd could not be notified");
    }
}
