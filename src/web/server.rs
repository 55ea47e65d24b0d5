//! The listeners: binding their ports, and configuring the HTTP server.

use std::{num::NonZero, sync::Arc, time::Duration};

use actix_web::{HttpServer, dev::Server};
use anyhow::{Context, Result};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::{Site, connection, dispatch::Routes, metrics, routes};
use crate::base::net::certificate;

const HEADER_TIMEOUT: Duration = Duration::from_secs(10);
/// The most connections that are served at once. Further ones wait in the kernel.
const MAX_CONNECTIONS: usize = 4096;
const DRAIN_SECONDS: u64 = 10;

/// The bound listeners. The caller runs them, and stops them.
pub struct Listeners {
    pub public: Server,
    pub metrics: Option<Server>,
}

fn workers() -> usize {
    std::thread::available_parallelism().map_or(2, NonZero::get)
}

impl Listeners {
    /// Binds the ports.
    pub fn bind(site: &Arc<Site>) -> Result<Self> {
        // Each connection takes two descriptors, and the usual soft limit is 1,024.
        let maximum = getrlimit(Resource::Nofile).maximum;
        let current = maximum.map(|most| most.min(4 * MAX_CONNECTIONS as u64));
        let _ = setrlimit(Resource::Nofile, Rlimit { current, maximum });
        let (config, worker_site) = (&site.app.core.config, site.clone());
        let factory = move || {
            worker_site.heartbeat.register_worker();
            actix_web::App::new().configure(|service| {
                let mut table = Routes::new(worker_site.clone());
                routes::add(&mut table);
                table.install(service);
            })
        };
        let server = HttpServer::new(factory)
            .workers(workers())
            .max_connections(MAX_CONNECTIONS.div_ceil(workers()))
            // Calls to facilities wait on these, and the default shrinks as cores are added.
            .worker_max_blocking_threads(512)
            .tcp_nodelay(true)
            .on_connect(connection::watch)
            .client_request_timeout(HEADER_TIMEOUT)
            .shutdown_timeout(DRAIN_SECONDS)
            .disable_signals();
        let listen = config.http.listen;
        let bound = match site.certificate.clone() {
            Some(current) => server.bind_rustls_0_23(listen, certificate::serving(current)?),
            None => server.bind(listen),
        };
        let public = bound.with_context(|| format!("cannot listen on {listen}"))?;
        let metrics = config.metrics.listen.map(|at| metrics::start(site, at));
        Ok(Self {
            metrics: metrics.transpose()?,
            public: public.run(),
        })
    }
}
