//! `[http]`: the listener, its TLS files and the trusted proxies.

use std::{
    net::{IpAddr, Ipv4Addr, SocketAddr},
    path::PathBuf,
};

use ipnet::IpNet;
use serde::{Deserialize, Deserializer, de::Error};
use url::Url;

use super::Validator;

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct HttpSettings {
    pub listen: SocketAddr,
    pub tls_certificate: Option<PathBuf>,
    pub tls_key: Option<PathBuf>,
    #[serde(deserialize_with = "networks")]
    pub trusted_proxies: Vec<IpNet>,
}

impl Default for HttpSettings {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 8080).into(),
            tls_certificate: None,
            tls_key: None,
            trusted_proxies: Vec::new(),
        }
    }
}

impl HttpSettings {
    pub(super) fn validate(&mut self, validator: &mut Validator, base_url: &str) {
        validator.resolve_paths(&mut self.tls_certificate);
        validator.resolve_paths(&mut self.tls_key);
        let has_tls = self.tls_certificate.is_some();
        validator.require(
            has_tls == self.tls_key.is_some(),
            "http.tls_key",
            "tls_certificate and tls_key go together",
        );
        if base_url.starts_with("https:") {
            validator.require(
                has_tls || !self.trusted_proxies.is_empty(),
                "http",
                "an https base_url needs tls_certificate and tls_key, or the address of the proxy that ends TLS in trusted_proxies",
            );
        } else if base_url.starts_with("http:") {
            validator.require(
                self.listen.ip().is_loopback(),
                "http.listen",
                "plain HTTP is served on loopback only",
            );
            validator.require(
                !has_tls,
                "base_url",
                "with TLS files it must begin with https://",
            );
        }
    }

    /// Returns whether the address is that of a trusted proxy.
    pub fn trusts(&self, address: IpAddr) -> bool {
        self.trusted_proxies
            .iter()
            .any(|proxy| proxy.contains(&address.to_canonical()))
    }
}

fn networks<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<IpNet>, D::Error> {
    let parse = |text: &String| {
        text.parse::<IpNet>()
            .ok()
            .or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from))
            .ok_or_else(|| Error::custom(format!("{text:?} is not an IP address or network")))
    };
    Vec::<String>::deserialize(input)?
        .iter()
        .map(parse)
        .collect()
}

/// Checks `base_url` and returns it as an origin, or else advice for the operator.
pub(super) fn origin(base_url: &str) -> Result<String, &'static str> {
    let url = Url::parse(base_url)
        .map_err(|_| "give the public URL, such as https://login.example.org")?;
    if url.scheme() != "https" && !(url.scheme() == "http" && is_loopback(&url)) {
        return Err("it must begin with https://, unless it is on loopback");
    }
    let origin = url.origin().ascii_serialization();
    if url.as_str().trim_end_matches('/') != origin {
        return Err("give scheme, host and port only, with no path");
    }
    Ok(origin)
}

pub fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host.eq_ignore_ascii_case("localhost")
        || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
}
