//! One node of the demo: its settings, its slapd and its identity provider.

use std::{fs::File, net::SocketAddr, path::Path, time::Duration};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::state::Ports;
use crate::{
    base::{
        config::Config,
        os::{children::Child, files},
    },
    directory::{cluster::Address, slapd::Slapd},
};

const SETTINGS: &str = include_str!("config.toml");
const PORT_MARK: &str = "# port";

pub struct Node {
    pub config: Config,
    ports: Ports,
    directory: Option<Child>,
    server: Option<Child>,
}

impl Node {
    /// Creates a node's folders and writes its settings. The first node lives in the demo's folder,
    /// and the others in folders below it.
    pub fn prepare(
        demo_dir: &Path,
        number: usize,
        ports: &Ports,
        public_port: u16,
    ) -> Result<Self> {
        let (dir, shared) = match number {
            1 => (demo_dir.to_owned(), ""),
            _ => (demo_dir.join(format!("node{number}")), "../"),
        };
        for folder in [
            demo_dir.join("metadata"),
            demo_dir.join("mail"),
            dir.join("directory"),
        ] {
            files::create_private_dir(&folder)?;
        }
        let path = dir.join("config.toml");
        let fresh = SETTINGS
            .replace("@PUBLIC_PORT@", &public_port.to_string())
            .replace("@PORT@", &ports.http.to_string())
            .replace("@LDAP_URL@", &ports.ldap_url())
            .replace("@SHARED@", shared);
        let text = if path.try_exists()? {
            with_ports_of(&fresh, &files::read_text(&path)?)
        } else {
            fresh
        };
        files::write(&path, text, files::PUBLIC)?;
        Ok(Self {
            config: Config::load(&path)?,
            ports: ports.clone(),
            directory: None,
            server: None,
        })
    }

    pub fn address(&self) -> Result<Address> {
        format!("127.0.0.1:{}", self.ports.replication)
            .parse()
            .map_err(anyhow::Error::msg)
    }

    pub async fn restart_directory(&mut self) -> Result<()> {
        if let Some(running) = &mut self.directory {
            running.stop().await;
        }
        self.start_directory().await
    }

    pub async fn start_directory(&mut self) -> Result<()> {
        let slapd = Slapd::new(&self.config);
        let log = slapd.folder.join("slapd.log");
        let started = slapd
            .start(
                &self.config,
                Some(File::options().create(true).append(true).open(&log)?),
            )
            .await;
        self.directory = Some(
            started
                .with_context(|| files::read_text(&log).unwrap_or_default().trim().to_owned())?,
        );
        Ok(())
    }

    pub async fn start_server(&mut self) -> Result<()> {
        let server = self
            .server
            .insert(Child::spawn(&self.config.path, &["serve"], None)?);
        while !is_listening(self.config.http.listen).await {
            ensure!(!server.has_ended(), "the identity provider did not start");
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        Ok(())
    }

    pub fn describe(&self) -> Result<Value> {
        Ok(json!({
            "url": format!("http://localhost:{}", self.config.http.listen.port()),
            "pid": self.server.as_ref().and_then(Child::pid),
            "directory_pid": self.directory.as_ref().and_then(Child::pid),
            "config": self.config.path,
            "ldap_url": self.ports.ldap_url(),
            "bind_password": Slapd::new(&self.config).admin_password()?,
        }))
    }

    /// Logs a process that has ended, and leaves it so, so that failures can be tried out. Only a
    /// slapd that ended during a change of members is restarted. Returns whether that happened.
    pub async fn supervise(&mut self) -> Result<bool> {
        if self.server.take_if(Child::has_ended).is_some() {
            tracing::warn!(config = ?self.config.path, "an identity provider of the demo has ended");
        }
        if self.directory.take_if(Child::has_ended).is_none() {
            return Ok(false);
        }
        let is_restart = Slapd::new(&self.config).is_restart_due();
        if is_restart {
            self.start_directory().await?;
        } else {
            tracing::warn!(config = ?self.config.path, "a slapd of the demo has ended");
        }
        Ok(is_restart)
    }

    pub async fn stop(&mut self) {
        for child in [&mut self.server, &mut self.directory]
            .into_iter()
            .flatten()
        {
            child.stop().await;
        }
    }
}

async fn is_listening(address: SocketAddr) -> bool {
    tokio::net::TcpStream::connect(address).await.is_ok()
}

/// Returns the existing settings, with each line marked `# port` taken from the fresh ones. Such
/// lines are matched by all that comes before the port.
fn with_ports_of(fresh: &str, existing: &str) -> String {
    let start = |line: &str| {
        line.trim_end()
            .strip_suffix(PORT_MARK)?
            .rsplit_once(':')
            .map(|(start, _)| start.to_owned())
    };
    let renewed = |line| {
        fresh
            .lines()
            .find(|fresh| start(fresh).is_some() && start(fresh) == start(line))
            .unwrap_or(line)
    };
    existing
        .lines()
        .flat_map(|line| [renewed(line), "\n"])
        .collect()
}
