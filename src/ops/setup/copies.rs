//! The files that setup writes beside the settings, such as copies of files that the service could
//! not read where they are.

use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
    path::{self, Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use rustix::fs::Access;

use crate::base::{
    os::{
        files,
        service_user::{ServiceUser, may},
    },
    secret::Secret,
};

/// The folders whose paths no longer lead to the same content once this command ends.
const EPHEMERAL: [&str; 2] = ["/dev", "/proc"];
/// The folders that the sandbox of the systemd units hides.
const HIDDEN: [&str; 5] = ["/home", "/root", "/run/user", "/tmp", "/var/tmp"];

/// The folder of the settings, and the files that are planned for it.
pub struct ConfigDir {
    folder: PathBuf,
    /// The service's user, or `None` if the service will run as whoever runs this.
    pub user: Option<ServiceUser>,
    planned: Vec<(PathBuf, Vec<u8>)>,
}

impl ConfigDir {
    pub fn new(settings: &Path, user: Option<ServiceUser>) -> Self {
        Self {
            folder: settings.parent().unwrap_or(settings).to_owned(),
            user,
            planned: Vec::new(),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Plans a file, and returns its path as the settings name it.
    pub fn add(&mut self, name: &str, content: Vec<u8>) -> PathBuf {
        self.planned.push((self.path(name), content));
        name.into()
    }

    /// Returns a path at which the service can read `source`, planning a copy if that is needed.
    pub fn file(&mut self, source: &Path, name: &str, notes: &mut Vec<String>) -> Result<PathBuf> {
        match self.in_place(source)? {
            Some(path) => Ok(path),
            None => Ok(self.copy(source, name, files::read_text(source)?, notes)),
        }
    }

    /// Does as [`Self::file`] for a secret, and returns the secret too. It reads the file only
    /// once, since it may be a pipe.
    pub fn secret(
        &mut self,
        source: &Path,
        name: &str,
        notes: &mut Vec<String>,
    ) -> Result<(PathBuf, Secret)> {
        let secret = Secret::read(source)?;
        let path = match self.in_place(source)? {
            Some(path) => path,
            None => self.copy(source, name, format!("{}\n", secret.expose()), notes),
        };
        Ok((path, secret))
    }

    /// Does as [`Self::file`] for a certificate chain and its key. It copies both or neither, or a
    /// renewal would change one without the other.
    pub fn certificate(
        &mut self,
        chain: &Path,
        key: &Path,
        notes: &mut Vec<String>,
    ) -> Result<(PathBuf, PathBuf)> {
        if let Some(both) = self.in_place(chain)?.zip(self.in_place(key)?) {
            return Ok(both);
        }
        let copies = (
            self.copy(chain, "tls.crt", files::read_text(chain)?, notes),
            self.copy(key, "tls.key", files::read_text(key)?, notes),
        );
        notes.push("When the certificate is renewed, write both copies anew and reload the service; docs/operators/operations.md has a hook for that.".into());
        Ok(copies)
    }

    fn copy(
        &mut self,
        source: &Path,
        name: &str,
        content: String,
        notes: &mut Vec<String>,
    ) -> PathBuf {
        let (from, to) = (source.display(), self.path(name));
        notes.push(format!(
            "Copied {from} to {}, where the service can read it.",
            to.display()
        ));
        self.add(name, content.into())
    }

    /// Returns the absolute path of `source`, if the service can use the file where it is.
    fn in_place(&self, source: &Path) -> Result<Option<PathBuf>> {
        let given = path::absolute(source)?;
        let real = fs::canonicalize(&given).unwrap_or_else(|_| given.clone());
        let is_below = |folders: &[&str]| {
            let holds = |folder: &&str| given.starts_with(folder) || real.starts_with(folder);
            folders.iter().any(holds) && !real.starts_with(&self.folder)
        };
        let is_usable = real.is_file()
            && given.to_str().is_some()
            && !is_below(&EPHEMERAL)
            && (self.user.is_none() || !is_below(&HIDDEN))
            && may(self.user.as_ref(), Access::READ_OK, &given);
        Ok(is_usable.then_some(given))
    }

    /// Fails if a planned file would overwrite another, or if the folder cannot be used.
    pub fn check(&self) -> Result<()> {
        for (path, content) in &self.planned {
            ensure!(
                fs::symlink_metadata(path).is_err()
                    || fs::read(path).is_ok_and(|it| it == *content),
                "{} exists, and is never overwritten; move it away",
                path.display()
            );
        }
        self.check_folder(&self.folder, &self.folder)
    }

    pub fn check_state_dir(&self, path: &Path) -> Result<()> {
        let is_plain = path
            .to_str()
            .is_some_and(|text| !text.contains(char::is_control));
        ensure!(is_plain, "give a path in UTF-8, without control characters");
        // The folder itself is given to the service's user.
        self.check_folder(path, path.parent().unwrap_or(path))
    }

    /// Checks that we can write in `folder`, and that the service can enter `entered`.
    fn check_folder(&self, folder: &Path, entered: &Path) -> Result<()> {
        let (ours, theirs) = (existing_ancestor(folder), existing_ancestor(entered));
        ensure!(ours.is_dir(), "{} is no folder", ours.display());
        ensure!(
            may(None, Access::WRITE_OK, ours),
            "you may not write in {}; run this as root, or name another place",
            ours.display()
        );
        ensure!(
            may(self.user.as_ref(), Access::EXEC_OK, theirs),
            "the service's user may not enter {}",
            theirs.display()
        );
        Ok(())
    }

    pub fn write(&self) -> Result<()> {
        if !self.folder.exists() {
            create_folders(&self.folder, 0o755)?;
        }
        self.planned
            .iter()
            .try_for_each(|(path, content)| self.write_for_service(path, content))
    }

    /// Writes a file that the service can read but not change, and that nobody else can read.
    pub fn write_for_service(&self, path: &Path, content: &[u8]) -> Result<()> {
        files::write_if_absent(path, content, files::OWNER_ONLY)?;
        self.user
            .as_ref()
            .map_or(Ok(()), |user| user.grant_read(path))
    }
}

fn existing_ancestor(path: &Path) -> &Path {
    path.ancestors().find(|it| it.exists()).unwrap_or(path)
}

/// Creates a folder with this mode. Anyone can enter the parents that it creates, whatever the
/// umask is.
pub fn create_folders(path: &Path, mode: u32) -> Result<()> {
    if let Some(parent) = path.parent().filter(|parent| !parent.exists()) {
        create_folders(parent, 0o755)?;
    }
    fs::create_dir_all(path)
        .and_then(|()| fs::set_permissions(path, Permissions::from_mode(mode)))
        .with_context(|| format!("cannot create {}", path.display()))
}
