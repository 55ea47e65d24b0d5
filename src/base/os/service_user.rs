//! The Unix user that the service runs as, seen from a command that root runs.

use std::{
    fs::{self, Permissions},
    os::unix::fs::{MetadataExt, PermissionsExt, chown},
    path::Path,
    process::Command,
};

use anyhow::Context;
use rustix::{
    fs::{Access, Gid, Uid},
    thread,
};

/// The name of the user that our packages create.
const PACKAGED_USER: &str = "umbrella-idp";

pub struct ServiceUser {
    pub uid: u32,
    pub gid: u32,
    groups: Vec<u32>,
}

impl ServiceUser {
    /// Returns the owner of the state folder, or `None` if that is root or we are not root.
    pub fn owning(state_dir: &Path) -> Option<Self> {
        let owner = fs::metadata(state_dir)
            .ok()
            .filter(|it| it.uid() != 0 && is_root())?;
        let nameless = || Self {
            uid: owner.uid(),
            gid: owner.gid(),
            groups: Vec::new(),
        };
        Some(Self::named(&owner.uid().to_string()).unwrap_or_else(nameless))
    }

    /// Returns the user who should own a state folder that is being set up: its present owner, or
    /// the packages' user if the folder is unused.
    pub fn intended_owner(state_dir: &Path) -> Option<Self> {
        let is_unused = fs::read_dir(state_dir).map_or(true, |files| {
            files.flatten().all(|file| file.file_name() == "lost+found")
        });
        let packaged = || (is_root() && is_unused).then(|| Self::named(PACKAGED_USER))?;
        Self::owning(state_dir).or_else(packaged)
    }

    /// Lets the service read a file or enter a folder, but not change it. Others get no access.
    pub fn grant_read(&self, path: &Path) -> anyhow::Result<()> {
        let mode = if path.is_dir() { 0o750 } else { 0o640 };
        chown(path, None, Some(self.gid))
            .and_then(|()| fs::set_permissions(path, Permissions::from_mode(mode)))
            .with_context(|| format!("cannot open {} to the service's user", path.display()))
    }

    fn named(name: &str) -> Option<Self> {
        let numbers = |option| -> Option<Vec<u32>> {
            let output = Command::new("id").args([option, name]).output().ok()?;
            let text = String::from_utf8(output.stdout).ok()?;
            text.split_whitespace().map(|id| id.parse().ok()).collect()
        };
        Some(Self {
            uid: *numbers("-u")?.first()?,
            gid: *numbers("-g")?.first()?,
            groups: numbers("-G")?,
        })
    }
}

fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// Returns whether `user`, or this process if that is `None`, has the given access to `path`.
pub fn may(user: Option<&ServiceUser>, access: Access, path: &Path) -> bool {
    // The kernel decides, so links and ACLs count. Only a short-lived thread becomes the user.
    let attempt = || {
        if let Some(user) = user {
            let groups: Vec<Gid> = user.groups.iter().copied().map(Gid::from_raw).collect();
            thread::set_thread_groups(&groups)?;
            thread::set_thread_gid(Gid::from_raw(user.gid))?;
            thread::set_thread_uid(Uid::from_raw(user.uid))?;
        }
        rustix::fs::access(path, access)
    };
    std::thread::scope(|scope| matches!(scope.spawn(attempt).join(), Ok(Ok(()))))
}
