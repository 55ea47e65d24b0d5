//! The private listener, which serves `/metrics` and nothing else.

use std::{net::SocketAddr, sync::Arc};

use actix_web::{App, HttpResponse, HttpServer, dev::Server, web};
use anyhow::{Context, Result};

use super::Site;
use crate::{
    base::{
        clock::{self, Time},
        telemetry::metrics::Exposition,
    },
    parties::interfederation::{self, Federation},
};

pub fn start(site: &Arc<Site>, listen: SocketAddr) -> Result<Server> {
    let (site, started) = (site.clone(), clock::now());
    let app = move || {
        let site = site.clone();
        App::new().route(
            "/metrics",
            web::get().to(move || page(site.clone(), started)),
        )
    };
    let server = HttpServer::new(app)
        .workers(1)
        .disable_signals()
        .bind(listen);
    Ok(server
        .with_context(|| format!("cannot listen on {listen} for metrics"))?
        .run())
}

async fn page(site: Arc<Site>, started: Time) -> HttpResponse {
    let (core, mut page) = (&site.app.core, Exposition::of_counters());
    let version = [(env!("CARGO_PKG_VERSION"), 1)];
    page.labelled("build_info", "The release.", "version", version);
    page.single(
        "start_time_seconds",
        "When the server started.",
        started.timestamp(),
    );
    let is_up = core.directory.check().await.is_ok();
    page.single(
        "directory_up",
        "Whether the directory answers.",
        u8::from(is_up),
    );
    if let Some(cluster) = core.directory.cluster() {
        let help = "Whether this node's directory holds what the others do.";
        page.single("directory_in_step", help, u8::from(cluster.is_in_step()));
    }
    page.single(
        "mail_waiting",
        "Mails that wait to be sent again.",
        site.app.outbox.waiting(),
    );
    if let Some(certificate) = &site.certificate {
        let help = "When the TLS certificate in use expires.";
        page.single(
            "tls_expiry_time_seconds",
            help,
            certificate.get().expires.timestamp(),
        );
    }
    let aggregates = Federation::all(&core.config)
        .into_iter()
        .filter(|it| it.is_aggregate());
    let expiries = aggregates.map(|federation| {
        let until = interfederation::status(federation, clock::now()).valid_until;
        let until = until.and_then(|until| until.parse::<Time>().ok());
        (federation.name, until.map_or(0, |until| until.timestamp()))
    });
    let help = "When the copy of another federation's metadata expires; 0 if there is none.";
    page.labelled(
        "federation_expiry_time_seconds",
        help,
        "federation",
        expiries,
    );
    HttpResponse::Ok()
        .content_type("text/plain; version=0.0.4; charset=utf-8")
        .body(page.0)
}
