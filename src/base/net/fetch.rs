//! Outgoing HTTP: HTTPS (loopback aside), no redirects, and limits on time and size.
//!
//! Each call runs on a thread of its own, so a slow server holds up no other call.

use std::{
    io::{self, Read},
    time::Duration,
};

use anyhow::{Result, anyhow, bail, ensure};
use ureq::{
    Agent,
    http::{HeaderMap, Request},
};
use url::Url;

use super::https;
use crate::base::config::is_loopback;

pub struct Call {
    pub method: &'static str,
    pub url: Url,
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
    /// The time limit for the whole exchange.
    pub time_limit: Duration,
    pub size_limit: u64,
    /// Whether the caller verifies a signature on the reply, in which case plain HTTP is allowed.
    pub is_signed: bool,
}

impl Call {
    /// Makes a call with the limits for a facility's reply: 1 MiB and 10 seconds.
    pub fn new(method: &'static str, url: Url) -> Self {
        Self {
            method,
            url,
            headers: Vec::new(),
            body: Vec::new(),
            time_limit: Duration::from_secs(10),
            size_limit: 1 << 20,
            is_signed: false,
        }
    }
}

/// A response of any status, errors included. A redirect fails the call instead.
pub struct Response<B> {
    pub status: u16,
    headers: HeaderMap,
    pub body: B,
}

impl<B> Response<B> {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }
}

/// Returns whether traffic to the URL is safe from eavesdroppers: HTTPS, or HTTP on loopback.
pub fn is_private(url: &Url) -> bool {
    url.scheme() == "https" || url.scheme() == "http" && is_loopback(url)
}

/// The HTTP client. It loads the system's certificate authorities at the first HTTPS call, or those
/// that `SSL_CERT_FILE` names.
#[derive(Default)]
pub struct Fetcher {
    tls: https::SystemTls,
}

impl Fetcher {
    pub async fn call(&self, call: Call) -> Result<Response<Vec<u8>>> {
        self.call_into(call, Vec::new()).await
    }

    /// Streams the reply's body into `sink`. An error never names the URL.
    pub async fn call_into<W: io::Write + Send + 'static>(
        &self,
        call: Call,
        sink: W,
    ) -> Result<Response<W>> {
        ensure!(
            is_private(&call.url) || call.is_signed && call.url.scheme() == "http",
            "the URL must begin with https://"
        );
        let mut settings = Agent::config_builder()
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_global(Some(call.time_limit))
            .user_agent(concat!("umbrella-idp/", env!("CARGO_PKG_VERSION")));
        if is_loopback(&call.url) {
            settings = settings.proxy(None);
        }
        let agent = https::agent(settings.build(), self.tls.clone());
        tokio::task::spawn_blocking(move || exchange(&agent, call, sink)).await?
    }
}

fn exchange<W: io::Write>(agent: &Agent, call: Call, mut sink: W) -> Result<Response<W>> {
    let request = Request::builder()
        .method(call.method)
        .uri(call.url.as_str());
    let request = call
        .headers
        .into_iter()
        .fold(request, |request, (name, value)| {
            request.header(name, value)
        });
    let sent = match call.method {
        "GET" | "DELETE" => agent.run(request.body(())?),
        _ => agent.run(request.body(call.body)?),
    };
    let (head, body) = sent
        .map_err(|error| match error {
            ureq::Error::Timeout(_) => {
                anyhow!("no answer within {} seconds", call.time_limit.as_secs())
            }
            error => anyhow!(https::describe(&error)),
        })?
        .into_parts();
    let status = head.status.as_u16();
    if head.status.is_redirection() && status != 304 {
        bail!("the server answered with a redirect ({status}), which is not followed");
    }
    let size = io::copy(&mut body.into_reader().take(call.size_limit + 1), &mut sink).map_err(
        |error| match ureq::Error::from(error) {
            ureq::Error::Timeout(_) => anyhow!(
                "the reply did not end within {} seconds",
                call.time_limit.as_secs()
            ),
            error => anyhow!("the reply broke off: {}", https::describe(&error)),
        },
    )?;
    ensure!(
        size <= call.size_limit,
        "the reply is over the limit of {} MiB",
        call.size_limit >> 20
    );
    Ok(Response {
        status,
        headers: head.headers,
        body: sink,
    })
}
