//! What the demo remembers between runs: its ports and the passwords of its sample accounts.

use std::{
    net::{Ipv4Addr, TcpListener, TcpStream},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::samples::{ROLES, SampleAccount};
use crate::{accounts::password, base::os::files};

const DEFAULT_PORT: u16 = 8080;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    format: u32,
    pub nodes: Vec<Ports>,
    pub facility_ports: [u16; 2],
    pub accounts: Vec<SampleAccount>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Ports {
    pub http: u16,
    pub ldap: u16,
    /// The replication port. It is part of the node's identity once that is in the cluster, so it
    /// is chosen only once.
    pub replication: u16,
}

impl State {
    /// Loads or creates the state, fills in ports and accounts, and saves it. Each port of the last
    /// run is kept if it is free.
    pub fn prepare(dir: &Path, port: Option<u16>, nodes: Option<usize>) -> Result<Self> {
        let path = dir.join("demo-state.json");
        let mut state = if path.try_exists()? {
            serde_json::from_str(&files::read_text(&path)?)
                .with_context(|| format!("{} is damaged", path.display()))?
        } else {
            Self {
                format: 1,
                nodes: vec![Ports {
                    http: if port.is_none() { DEFAULT_PORT } else { 0 },
                    ..Ports::default()
                }],
                ..Self::default()
            }
        };
        let (had, wanted) = (state.nodes.len(), nodes.unwrap_or(state.nodes.len()).max(1));
        ensure!(
            wanted >= had,
            "the demo in {} has {had} nodes; for fewer, name another folder with --dir",
            dir.display()
        );
        state.nodes.resize(wanted, Ports::default());
        if let Some(port @ 1..) = port {
            listen(port)
                .with_context(|| format!("port {port} is not free; choose another with --port"))?;
            state.nodes[0].http = port;
        }
        // The listeners are held until all ports are chosen, so that none is chosen twice.
        let mut held = Vec::new();
        let of_nodes = state.nodes.iter_mut().flat_map(
            |Ports {
                 http,
                 ldap,
                 replication,
             }| {
                [http, ldap]
                    .into_iter()
                    .chain((wanted > 1 && *replication == 0).then_some(replication))
            },
        );
        for port in of_nodes.chain(&mut state.facility_ports) {
            let listener = listen(*port).or_else(|_| listen(0))?;
            reserve(&listener)?;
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
}

impl Ports {
    pub fn ldap_url(&self) -> String {
        format!("ldap://127.0.0.1:{}", self.ldap)
    }
}

fn listen(port: u16) -> std::io::Result<TcpListener> {
    TcpListener::bind((Ipv4Addr::LOCALHOST, port))
}

/// Leaves a closed connection lingering on the port. For a minute, the system then gives that port
/// to no program that asks for any free one, while our own servers can still take it by number.
fn reserve(listener: &TcpListener) -> std::io::Result<()> {
    let _caller = TcpStream::connect(listener.local_addr()?)?;
    drop(listener.accept()?);
    Ok(())
}
