//! The address of a node.

use std::{
    fmt,
    net::{IpAddr, Ipv4Addr, TcpListener},
    str::FromStr,
};

use serde::{Deserialize, Serialize};

/// Where a node's slapd is reached: `HOST:PORT`. It is also the node's name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Address {
    pub host: url::Host,
    port: u16,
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

#[cfg(test)]
mod tests {
    use super::*;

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
