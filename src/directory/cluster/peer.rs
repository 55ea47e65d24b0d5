//! Reaching the slapd of another node of the cluster, over mutual TLS.

use anyhow::Result;

use super::{Card, NodeFiles};
use crate::{base::net::tls, directory::connect::Endpoint};

impl Endpoint {
    /// Describes another node's slapd, which knows us by our certificate.
    pub fn of_node(node: &Card, ours: &NodeFiles) -> Result<Self> {
        let url = format!("ldaps://{}", node.address).parse()?;
        let tls = tls::mutual(&node.certificate, &ours.certificate(), &ours.key())?;
        Ok(Self::with_client_certificate(url, tls))
    }
}
