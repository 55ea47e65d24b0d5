//! The listener.

use std::{sync::Arc, time::Duration};

use actix_web::{App, HttpServer, dev::Server};
use anyhow::{Context, Result};

use super::{Pages, dispatch::Routes, routes};
use crate::{centre::Centre, tls};

const HEADERS_WITHIN: Duration = Duration::from_secs(10);
const DRAIN_SECONDS: u64 = 10;

/// What all requests share.
pub struct Site {
    pub centre: Arc<Centre>,
    pub pages: Pages,
}

/// Binds the port. The caller runs the server, and stops it.
pub fn start(centre: &Arc<Centre>) -> Result<Server> {
    let http = &centre.config.http;
    let site = Arc::new(Site {
        centre: centre.clone(),
        pages: Pages::load(&centre.config)?,
    });
    let app = move || {
        App::new().configure(|service| {
            let mut table = Routes::new(site.clone());
            routes::add(&mut table);
            table.install(service);
        })
    };
    let server = HttpServer::new(app)
        .client_request_timeout(HEADERS_WITHIN)
        .shutdown_timeout(DRAIN_SECONDS)
        .disable_signals();
    let bound = match http.tls_certificate.as_ref().zip(http.tls_key.as_ref()) {
        Some((certificate, key)) => {
            server.bind_rustls_0_23(http.listen, tls::server(certificate, key)?)
        }
        None => server.bind(http.listen),
    };
    Ok(bound
        .with_context(|| format!("cannot listen on {}", http.listen))?
        .run())
}
