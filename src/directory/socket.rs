//! The Unix socket of our own slapd: where it is, and how to connect to it.
//!
//! If the socket's full path is too long for the kernel, both ends name it relative to its folder.

use std::{
    fs::File,
    io,
    os::{fd::AsRawFd, unix::net::UnixStream},
    path::{Path, PathBuf},
};

use crate::base::config::Config;

const SOCKET: &str = "ldapi";

/// The kernel's limit on the path of a socket.
const LONGEST_SOCKET_PATH: usize = 107;

/// Returns the folder of our own slapd, which holds the socket.
pub fn folder(config: &Config) -> PathBuf {
    config.state_dir.join("directory")
}

/// Returns the path to give to a slapd whose working directory is `folder`.
pub fn path_to_listen_on(folder: &Path) -> PathBuf {
    full_path(folder).unwrap_or(SOCKET.into())
}

pub async fn connect(folder: &Path) -> io::Result<UnixStream> {
    let stream = if let Some(socket) = full_path(folder) {
        tokio::net::UnixStream::connect(socket).await?
    } else {
        let folder = File::open(folder)?;
        let socket = format!("/proc/self/fd/{}/{SOCKET}", folder.as_raw_fd());
        tokio::net::UnixStream::connect(socket).await?
    };
    stream.into_std()
}

/// Returns the socket's full path, or `None` if that is too long.
fn full_path(folder: &Path) -> Option<PathBuf> {
    Some(folder.join(SOCKET)).filter(|path| path.as_os_str().len() <= LONGEST_SOCKET_PATH)
}
