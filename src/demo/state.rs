//! What the demo remembers between runs: its ports and the passwords of its sample accounts.

use std::{
    net::{Ipv4Addr, TcpListener},
    path::Path,
};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::samples::ROLES;
use crate::{accounts::password, files, secret::Secret};

const USUAL_PORT: u16 = 8080;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    format: u32,
    pub port: u16,
    pub ldap_port: u16,
    pub facility_ports: [u16; 2],
    pub accounts: Vec<SampleAccount>,
}

#[derive(Serialize, Deserialize)]
pub struct SampleAccount {
    pub role: String,
    pub username: String,
    pub password: Secret,
}

impl State {
    /// Keeps each port of the last run while it is free.
    pub fn prepare(dir: &Path, port: Option<u16>) -> Result<Self> {
        let path = dir.join("demo-state.json");
        let mut state = if path.try_exists()? {
            serde_json::from_str(&files::read_text(&path)?)
                .with_context(|| format!("{} is damaged", path.display()))?
        } else {
            Self {
                format: 1,
                port: if port.is_none() { USUAL_PORT } else { 0 },
                ..Self::default()
            }
        };
        // Held until all are chosen, so that none is chosen twice.
        let mut held = Vec::new();
        if let Some(port @ 1..) = port {
            held.push(
                listen(port).with_context(|| {
                    format!("port {port} is not free; choose another with --port")
                })?,
            );
            state.port = port;
        }
        let own_port = held.is_empty().then_some(&mut state.port);
        for port in own_port
            .into_iter()
            .chain([&mut state.ldap_port])
            .chain(&mut state.facility_ports)
        {
            let listener = listen(*port).or_else(|_| listen(0))?;
            *port = listener.local_addr()?.port();
            held.push(listener);
        }
        for role in ROLES {
            if !state.accounts.iter().any(|account| account.role == role) {
                let username = format!("sample.{role}");
                state.accounts.push(SampleAccount {
                    role: role.into(),
                    username,
                    password: password::generate(),
                });
            }
        }
        files::write(&path, serde_json::to_vec_pretty(&state)?, files::OWNER_ONLY)?;
        Ok(state)
    }

    pub fn ldap_url(&self) -> String {
        format!("ldap://127.0.0.1:{}", self.ldap_port)
    }
}

fn listen(port: u16) -> std::io::Result<TcpListener> {
    TcpListener::bind((Ipv4Addr::LOCALHOST, port))
}
