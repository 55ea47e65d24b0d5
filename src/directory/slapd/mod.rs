//! Our own slapd: a private instance in the state folder, which needs no root.
//!
//! Its configuration is written anew at every start, so it is never edited by hand. The service
//! reaches it through a socket in that folder, and is known there by its Unix user.

mod access;
mod confinement;
mod data;
mod existing;
mod installation;
mod quoting;
mod replication;
mod restart;
mod settings;

use std::{
    convert::Infallible,
    fs::File,
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::Command,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, anyhow, ensure};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};

pub(super) use self::settings::INDEXES;
pub use self::{
    access::{PASS_THROUGH_SCHEMES, guards_binds},
    existing::ExistingServer,
    restart::RestartGuard,
};
use self::{installation::Installation, replication::Replication};
use super::{cluster::NodeFiles, socket};
use crate::base::{
    bytes,
    config::Config,
    os::{children::Child, files},
    secret::Secret,
};

/// The DN of the directory administrator. The service itself never binds as it.
pub const ADMIN_DN: &str = "cn=admin,dc=umbrella";

pub(super) const SCHEMA: &str = include_str!("../../../schema/umbrella.schema");
const BASE_TREE: &str = include_str!("../../../ldif/base.ldif");

pub struct Slapd {
    pub folder: PathBuf,
    listen: Vec<url::Url>,
    node: NodeFiles,
}

impl Slapd {
    pub fn new(config: &Config) -> Self {
        Self {
            folder: socket::folder(config),
            listen: config.directory.listen.clone(),
            node: NodeFiles::new(config),
        }
    }

    pub fn admin_password(&self) -> Result<Secret> {
        Secret::read(&self.admin_password_file())
    }

    pub fn admin_password_file(&self) -> PathBuf {
        self.folder.join("admin.password")
    }

    /// Returns whether the cluster's members have changed since slapd was last started.
    pub fn is_outdated(&self) -> Result<bool> {
        Ok(!files::read_text(&self.settings_file())?.contains(&self.replication()?.mark()))
    }

    /// Waits up to 10 seconds for slapd to be running with up-to-date settings.
    pub async fn wait_until_current(&self) {
        let deadline = Instant::now() + Duration::from_secs(10);
        while Instant::now() < deadline
            && (self.is_outdated().unwrap_or(true) || !self.is_running().await)
        {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }

    pub async fn is_running(&self) -> bool {
        socket::connect(&self.folder).await.is_ok()
    }

    /// Runs slapd as a child of this process, and waits until it answers.
    pub async fn start(&self, config: &Config, log: Option<File>) -> Result<Child> {
        let mut child = Child::spawn(&config.path, &["directory", "run"], log)?;
        while !self.is_running().await {
            ensure!(!child.has_ended(), "slapd did not start");
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        Ok(child)
    }

    /// Sets up what is missing, then turns this process into slapd.
    pub async fn exec(&self) -> Result<Infallible> {
        files::create_private_dir(&self.folder)?;
        let lock = self.lock()?;
        let program = self.program()?;
        self.fill().await?;
        let replication = self.write_settings(&self.folder.join("data"), settings::MAX_SIZE)?;
        if replication.listener.is_some() {
            self.reset_locks()?;
        }
        // slapd inherits the lock, and so holds it for exactly as long as it runs.
        rustix::io::fcntl_setfd(&lock, rustix::io::FdFlags::empty())?;

        let socket = socket::path_to_listen_on(&self.folder);
        let socket = percent_encode(socket.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
        let further = self
            .listen
            .iter()
            .map(ToString::to_string)
            .chain(replication.listener);
        let listeners = further.fold(format!("ldapi://{socket}"), |all, url| {
            format!("{all} {url}")
        });
        let error = Command::new(&program)
            .current_dir(&self.folder)
            .args(["-d", "none", "-s", "0", "-h", &listeners, "-f"])
            .arg(self.settings_file())
            .exec();
        Err(error).with_context(|| format!("cannot run {}", program.display()))
    }

    fn lock(&self) -> Result<File> {
        let lock = File::open(&self.folder)?;
        lock.try_lock()
            .map_err(|_| anyhow!("a slapd is already running in {}", self.folder.display()))?;
        Ok(lock)
    }

    /// Returns the arguments of each line of this kind that slapd was last started with.
    pub fn directives(&self, name: &str) -> Option<Vec<String>> {
        let settings = files::read_text(&self.settings_file()).ok()?;
        let arguments = settings
            .lines()
            .filter_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
        Some(arguments.map(str::to_owned).collect())
    }

    fn settings_file(&self) -> PathBuf {
        self.folder.join("slapd.conf")
    }

    fn replication(&self) -> Result<Replication> {
        Replication::new(self.node.place()?.as_ref(), &self.node, &self.folder)
    }

    /// Rewrites `slapd.conf`. A state folder that has moved needs this, because slapd's tools find
    /// the database through that file.
    pub fn renew_settings(&self) -> Result<()> {
        self.write_settings(&self.folder.join("data"), settings::MAX_SIZE)
            .map(drop)
    }

    fn write_settings(&self, data: &Path, max_size: u64) -> Result<Replication> {
        let password = format!("{}\n", bytes::random_id());
        files::write_if_absent(&self.admin_password_file(), password, files::OWNER_ONLY)?;
        files::write(&self.folder.join("umbrella.schema"), SCHEMA, files::PUBLIC)?;
        let replication = self.replication()?;
        for (name, pem) in &replication.certificates {
            files::write(&self.folder.join(name), pem, files::PUBLIC)?;
        }
        files::create_private_dir(&self.folder.join("locks"))?;
        let text = settings::render(
            &Installation::find()?,
            &replication,
            &self.folder,
            (data, max_size),
            &self.admin_password()?,
        )?;
        files::write(&self.settings_file(), text, files::OWNER_ONLY)?;
        Ok(replication)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn both_forms_of_the_schema_hold_the_same_definitions() {
        let definitions = |text: &str| -> Vec<String> {
            let lines = text.lines().filter(|line| !line.starts_with('#'));
            let words = lines
                .flat_map(str::split_whitespace)
                .map(|word| match word {
                    "olcAttributeTypes:" => "attributetype",
                    "olcObjectClasses:" => "objectclass",
                    word => word,
                });
            words
                .skip_while(|word| *word != "attributetype")
                .map(str::to_owned)
                .collect()
        };
        let config_form = definitions(include_str!("../../../schema/umbrella.ldif"));
        assert!(config_form.contains(&"'umbrellaAccount'".to_owned()));
        assert_eq!(definitions(super::SCHEMA), config_form);
    }
}
