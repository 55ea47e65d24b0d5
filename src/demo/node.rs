//! One node of the demo: its settings, its slapd and its identity provider.

use std::{fs::File, net::SocketAddr, path::Path, time::Duration};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::state::State;
use crate::{
    children::Child, clock, config::Config, directory::slapd::Slapd, files, keys::KeyStore,
};

const SETTINGS: &str = include_str!("config.toml");
const PORT_MARK: &str = "# port";

pub struct Node {
    pub config: Config,
    directory: Option<Child>,
    server: Option<Child>,
}

impl Node {
    pub fn prepare(dir: &Path, state: &State) -> Result<Self> {
        let path = dir.join("config.toml");
        let fresh = SETTINGS
            .replace("@PORT@", &state.port.to_string())
            .replace("@LDAP_URL@", &state.ldap_url());
        let text = if path.try_exists()? {
            with_ports_of(&fresh, &files::read_text(&path)?)
        } else {
            fresh
        };
        files::write(&path, text, files::PUBLIC)?;
        let config = Config::load(&path)?;
        for folder in ["metadata", "mail", "directory"] {
            files::create_private_dir(&dir.join(folder))?;
        }
        KeyStore::create_if_absent(&config, clock::now())?;
        Ok(Self {
            config,
            directory: None,
            server: None,
        })
    }

    pub async fn start_directory(&mut self) -> Result<()> {
        let slapd = Slapd::new(&self.config);
        let log = slapd.folder.join("slapd.log");
        let started = slapd.start(&self.config, Some(File::create(&log)?)).await;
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

    pub fn describe(&self) -> Value {
        json!({
            "url": format!("http://localhost:{}", self.config.http.listen.port()),
            "pid": self.server.as_ref().and_then(Child::pid),
            "directory_pid": self.directory.as_ref().and_then(Child::pid),
        })
    }

    /// Reports the end of each process. None is restarted, so that a failure can be tried out.
    pub async fn watch(&mut self) {
        let watch = async |child: &mut Option<Child>, process: &str| {
            if let Some(child) = child {
                child.ended().await;
                tracing::warn!(process, "a process of the demo has ended");
            }
        };
        tokio::join!(
            watch(&mut self.server, "identity provider"),
            watch(&mut self.directory, "slapd")
        );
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

/// A marked line is known by all that comes before its port.
fn with_ports_of(fresh: &str, kept: &str) -> String {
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
    kept.lines()
        .flat_map(|line| [renewed(line), "\n"])
        .collect()
}
