//! Who is in the cluster, and the files in which a node keeps that for itself.
//!
//! The list that counts is in the directory. Each node keeps a copy on disk, because slapd needs it
//! in order to start. Nodes trust each other's certificates one by one, with no authority above
//! them, so taking a node off the list revokes its certificate.

use std::{
    fmt,
    net::{IpAddr, Ipv4Addr, TcpListener},
    path::PathBuf,
    str::FromStr,
};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::{config::Config, files};

const FORMAT: u32 = 1;

/// What the subject of every node's certificate begins with.
pub const SUBJECT_PREFIX: &str = "umbrella-node-";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Membership {
    format: u32,
    /// Rises with every change of the members or the keys.
    pub generation: u64,
    /// Server IDs are never used twice, since old changes carry them.
    pub last_server_id: u16,
    /// In the order of preference.
    pub members: Vec<Member>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Member {
    pub server_id: u16,
    /// False while the node is joining: until it holds everything, it counts toward no majority.
    pub votes: bool,
    #[serde(flatten)]
    pub card: Card,
}

/// What a node tells the others about itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Card {
    pub address: Address,
    /// For TLS, in PEM.
    pub certificate: String,
    /// Holds the RSA key to which the shared keys are wrapped, in PEM.
    pub wrapping_certificate: String,
}

/// Where a node's slapd is reached: `HOST:PORT`. It is also the node's name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Address {
    pub host: url::Host,
    port: u16,
}

impl Membership {
    pub fn empty() -> Self {
        Self {
            format: FORMAT,
            generation: 0,
            last_server_id: 0,
            members: Vec::new(),
        }
    }

    pub fn with_certificate(&self, certificate: &str) -> Option<&Member> {
        self.members
            .iter()
            .find(|member| member.card.certificate == certificate)
    }

    /// More than half of the voters; or exactly half, with the first of them.
    pub fn is_majority(&self, includes: impl Fn(&Member) -> bool) -> bool {
        let voters: Vec<bool> = self
            .members
            .iter()
            .filter(|member| member.votes)
            .map(includes)
            .collect();
        let doubled = 2 * voters.iter().filter(|included| **included).count();
        doubled > voters.len() || doubled == voters.len() && voters.first() == Some(&true)
    }
}

impl Address {
    /// The others may know a node by a name or a forwarded address, so it listens on all of its own.
    pub fn to_listen_on(&self) -> String {
        if self.loopback().is_some() {
            self.to_string()
        } else {
            format!(":{}", self.port)
        }
    }

    pub fn check_free(&self) -> std::io::Result<()> {
        TcpListener::bind((
            self.loopback().unwrap_or(Ipv4Addr::UNSPECIFIED.into()),
            self.port,
        ))
        .map(drop)
    }

    fn loopback(&self) -> Option<IpAddr> {
        self.host
            .to_string()
            .parse()
            .ok()
            .filter(IpAddr::is_loopback)
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let address = || {
            let (host, port) = text.trim().rsplit_once(':')?;
            // libldap puts the machine's own name in the place of `localhost` when it checks a certificate.
            let host = url::Host::parse(if host.eq_ignore_ascii_case("localhost") {
                "127.0.0.1"
            } else {
                host
            })
            .ok()?;
            // It goes into slapd.conf; and ldap3 cannot check a certificate for an IPv6 address.
            let is_plain = host
                .to_string()
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b".-".contains(&b));
            Some(Self {
                host,
                port: port.parse().ok().filter(|port| is_plain && *port != 0)?,
            })
        };
        address().ok_or_else(|| format!("{text:?} is not HOST:PORT with a DNS name or an IPv4 address, such as node2.example.org:1636"))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}", self.host, self.port)
    }
}

impl TryFrom<String> for Address {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Address> for String {
    fn from(address: Address) -> Self {
        address.to_string()
    }
}

/// The folder `cluster` in the state folder.
#[derive(Clone)]
pub struct NodeFiles {
    pub folder: PathBuf,
}

/// This node's view: the members, and which of them it is.
#[derive(Clone)]
pub struct Place {
    pub membership: Membership,
    /// `None` once this node has been removed.
    pub own: Option<Member>,
}

impl NodeFiles {
    pub fn new(config: &Config) -> Self {
        Self {
            folder: config.state_dir.join("cluster"),
        }
    }

    pub fn certificate(&self) -> PathBuf {
        self.folder.join("node.crt")
    }

    pub fn key(&self) -> PathBuf {
        self.folder.join("node.key")
    }

    fn members(&self) -> PathBuf {
        self.folder.join("members.json")
    }

    /// `None` if this node is in no cluster.
    pub fn place(&self) -> Result<Option<Place>> {
        let path = self.members();
        if !path.try_exists()? {
            return Ok(None);
        }
        let membership: Membership = serde_json::from_str(&files::read_text(&path)?)
            .with_context(|| format!("{} is damaged", path.display()))?;
        ensure!(
            membership.format <= FORMAT,
            "{} was written by a newer release",
            path.display()
        );
        self.place_in(membership).map(Some)
    }

    pub fn place_in(&self, membership: Membership) -> Result<Place> {
        let own = membership
            .with_certificate(&files::read_text(&self.certificate())?)
            .cloned();
        Ok(Place { membership, own })
    }

    pub fn keep(&self, membership: &Membership) -> Result<()> {
        files::write(
            &self.members(),
            serde_json::to_vec_pretty(membership)?,
            files::PUBLIC,
        )
    }
}

impl Place {
    /// The other members. A node that has been removed has none.
    pub fn peers(&self) -> impl Iterator<Item = &Member> {
        let own = self.own.as_ref().map(|own| own.server_id);
        self.membership
            .members
            .iter()
            .filter(move |member| own.is_some_and(|own| own != member.server_id))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_majority(voters: u16, joining: u16, included: &[u16]) -> bool {
        let card = Card {
            address: "example.org:1".parse().unwrap(),
            certificate: String::new(),
            wrapping_certificate: String::new(),
        };
        let members = (1..=voters + joining).map(|server_id| Member {
            server_id,
            votes: server_id <= voters,
            card: card.clone(),
        });
        Membership {
            members: members.collect(),
            ..Membership::empty()
        }
        .is_majority(|member| included.contains(&member.server_id))
    }

    #[test]
    fn the_first_node_breaks_a_tie_and_joining_nodes_do_not_count() {
        assert!(is_majority(3, 0, &[2, 3]) && !is_majority(3, 0, &[1]));
        assert!(is_majority(4, 0, &[1, 4]) && !is_majority(4, 0, &[2, 3]));
        assert!(is_majority(2, 0, &[1]) && !is_majority(2, 0, &[2]));
        assert!(is_majority(1, 2, &[1]) && !is_majority(1, 2, &[2, 3]));
        assert!(!is_majority(0, 0, &[]));
    }

    #[test]
    fn an_address_is_a_host_and_a_port_and_nothing_else() {
        for good in ["node.example.org:1636", "192.0.2.1:636"] {
            assert_eq!(good.parse::<Address>().unwrap().to_string(), good);
        }
        for bad in [
            "example.org",
            "example.org:0",
            "a b:1",
            "a\"b:1",
            "ldaps://example.org:1",
            "a=b:1",
            "[2001:db8::1]:636",
        ] {
            assert!(bad.parse::<Address>().is_err(), "{bad}");
        }
    }
}
