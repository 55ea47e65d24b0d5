//! Asking our own listener for `/healthz`, as the watchdog's proof that requests are answered.

use std::{
    io::{Read, Write},
    net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream},
    time::Duration,
};

use anyhow::{Result, ensure};
use openssl::ssl::{Ssl, SslContext, SslMethod};

use super::server::workers;
use crate::config::HttpSettings;

pub const PATH: &str = "/healthz";

/// Connections go to the workers in turn, so one that hangs fails this too. This blocks.
pub fn probe(http: &HttpSettings, patience: Duration) -> Result<()> {
    let address = match http.listen {
        given if !given.ip().is_unspecified() => given,
        SocketAddr::V4(any) => (Ipv4Addr::LOCALHOST, any.port()).into(),
        SocketAddr::V6(any) => (Ipv6Addr::LOCALHOST, any.port()).into(),
    };
    // The certificate is not checked: restarting would not mend it, and nothing secret is sent.
    let tls = SslContext::builder(SslMethod::tls_client())?.build();
    for _ in 0..2 * workers() {
        let stream = TcpStream::connect_timeout(&address, patience).or_else(|error| {
            // [::] takes IPv4 too, also where IPv6 is switched off.
            match http.listen {
                SocketAddr::V6(any) if any.ip().is_unspecified() => {
                    TcpStream::connect_timeout(&(Ipv4Addr::LOCALHOST, any.port()).into(), patience)
                }
                _ => Err(error),
            }
        })?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(patience))?;
        stream.set_write_timeout(Some(patience))?;
        match http.tls_key {
            Some(_) => ask(Ssl::new(&tls)?.connect(stream)?)?,
            None => ask(stream)?,
        }
    }
    Ok(())
}

fn ask(mut stream: impl Read + Write) -> Result<()> {
    const EXPECTED: &[u8] = b"HTTP/1.1 200";
    let request = format!("GET {PATH} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n");
    stream.write_all(request.as_bytes())?;
    let mut start = [0; EXPECTED.len()];
    stream.read_exact(&mut start)?;
    ensure!(
        start == EXPECTED,
        "{PATH} answered {}",
        String::from_utf8_lossy(&start)
    );
    Ok(())
}
