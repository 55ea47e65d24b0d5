//! The address that a request came from.

use std::{
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::Once,
};

use actix_web::{HttpRequest, http::header};

use crate::base::config::HttpSettings;

/// Returns the client's address. Each trusted proxy vouches for the hop before it in
/// X-Forwarded-For; anyone can write what lies further left.
pub fn address(request: &HttpRequest, settings: &HttpSettings) -> IpAddr {
    let mut address = request
        .peer_addr()
        .map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.ip());
    let lines: Vec<_> = request.headers().get_all(header::X_FORWARDED_FOR).collect();
    if lines.is_empty() && settings.trusts(address) {
        static WARNED: Once = Once::new();
        WARNED.call_once(|| {
            tracing::warn!(
                "a trusted proxy sent no X-Forwarded-For, so all its users share one throttle"
            )
        });
    }
    for hop in lines
        .iter()
        .rev()
        .flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b','))
    {
        match parse(hop) {
            Some(hop) if settings.trusts(address) => address = hop,
            _ => break,
        }
    }
    address.to_canonical()
}

fn parse(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    hop.parse()
        .ok()
        .or_else(|| Some(hop.parse::<SocketAddr>().ok()?.ip()))
}
