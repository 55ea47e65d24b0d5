//! A sample facility: a small user office with accounts of its own.
//!
//! `central` does single sign-on, `local` matches existing and new users, and `updates` receives
//! the attribute updater's messages. `submission` takes proposals, and `proposals` shows them.
//! `repository` keeps the data of those that are accepted.
//! It listens on 127.0.0.1 while the centre is `localhost`, so that browsers see two sites, as they
//! do in production.

mod archive;
mod central;
mod identity;
mod local;
mod logout;
mod pending;
mod proposals;
mod provider;
mod repository;
mod site;
mod submission;
mod updates;
mod users;

use std::{io::Cursor, net::Ipv4Addr, sync::Mutex};

use actix_web::{
    HttpRequest, HttpResponse, HttpServer,
    http::StatusCode,
    web::{self, Data},
};
use anyhow::{Context, Result};
use minijinja::context;

use self::{
    archive::Archive, pending::PendingProposals, provider::Provider, repository::Repository,
    site::Site, users::Users,
};
use super::samples::SampleFacility;
use crate::{
    app::App,
    base::clock,
    parties::{
        Parties,
        manage::{self, Changes, Offer},
    },
    web::Pages,
};

/// Registers the facility with the centre, serves it, and returns its URL.
pub async fn start(app: &App, sample: &'static SampleFacility, port: u16) -> Result<String> {
    let core = &app.core;
    let url = format!("http://127.0.0.1:{port}/");
    let file = |what| {
        core.config
            .state_dir
            .join(format!("sample-{}-{what}.json", sample.slug))
    };
    let site = Data::new(Site {
        sample,
        provider: Provider::new(core, sample, &url)?,
        pages: Pages::load(&core.config)?,
        users: Users::open(file("users"))?,
        archive: Archive::open(file("proposals"))?,
        pending: PendingProposals::default(),
        sessions: Mutex::default(),
    });
    register(&app.parties, &site, &url).await?;
    local::add_sample_users(&site).await?;

    let repository = Data::new(Repository::open(app, sample, &url).await?);
    let served = repository.clone();

    let factory = move || {
        actix_web::App::new()
            .app_data(site.clone())
            .app_data(served.clone())
            .configure(repository::routes)
            .app_data(web::FormConfig::default().limit(1 << 20))
            .route("/", web::get().to(home))
            .route("/privacy", web::get().to(privacy))
            .route("/saml/login", web::get().to(central::log_in))
            .route("/saml/passive", web::get().to(central::log_in_passively))
            .route("/saml/acs", web::post().to(central::receive))
            .route("/saml/logout", web::get().to(central::log_out))
            .route("/saml/slo", web::get().to(central::receive_logout))
            .route("/saml/metadata", web::get().to(metadata))
            .route("/local/existing", web::get().to(local::show_login))
            .route("/local/existing", web::post().to(local::log_in))
            .route("/local/new", web::get().to(local::show_registration))
            .route("/local/new", web::post().to(local::register))
            .route("/local/leave", web::post().to(local::log_out))
            .route("/proposals/receive", web::post().to(submission::receive))
            .route("/proposals/{id}", web::get().to(proposals::show))
            .route("/proposals/{id}/export", web::get().to(proposals::export))
            .route("/proposals/{id}/local", web::get().to(submission::show))
            .route("/proposals/{id}/local", web::post().to(submission::submit))
            .route("/update", web::post().to(updates::receive))
            .route("/static/{name}", web::get().to(asset))
    };
    let server = HttpServer::new(factory)
        .workers(1)
        .disable_signals()
        .bind((Ipv4Addr::LOCALHOST, port))
        .with_context(|| format!("cannot listen on port {port}"))?;
    tokio::spawn(server.run());
    repository::add_sample(&repository).await?;
    Ok(url)
}

/// Registers the facility anew in every run, since its port may differ from the last run's. What an
/// administrator has set since then stays.
async fn register(parties: &Parties, site: &Site, url: &str) -> Result<()> {
    let now = clock::now();
    let known = manage::show(parties, site.sample.entity_id, now).await.ok();
    let settings = known.map(|summary| summary.settings);
    let changes = Changes {
        release: settings.is_none().then(|| site.sample.release.into()),
        proposal_url: Some(format!("{url}proposals/receive")),
        update_url: Some(format!("{url}update")),
        dissemination: settings
            .filter(|it| it.update_url.is_some())
            .map(|it| it.dissemination),
        ..Changes::default()
    };
    let offer = Offer::read(Cursor::new(site.provider.metadata()), None, now).await?;
    manage::add(parties, offer, &changes, None, now).await?;
    Ok(())
}

async fn home(site: Data<Site>, request: HttpRequest) -> HttpResponse {
    let session = site.session(&request).unwrap_or_default();
    let user = site.user(&session);
    if let Some(redirect) = user
        .as_ref()
        .and_then(|it| submission::resume(&site, &request, it))
    {
        return redirect;
    }
    let no_session = request.query_string() == "no-session";
    let context = context! {
        received => session.received,
        csrf => session.csrf,
        proposals => user.as_ref().map(|user| site.archive.readable_by(user)),
        user,
        problem => no_session.then_some("you have no central session that you have shared with us"),
    };
    site.page(StatusCode::OK, "demo/facility.html", context)
}

async fn privacy(site: Data<Site>) -> HttpResponse {
    site.page(StatusCode::OK, "demo/privacy.html", context! {})
}

async fn metadata(site: Data<Site>) -> HttpResponse {
    HttpResponse::Ok()
        .content_type("application/samlmetadata+xml")
        .body(site.provider.metadata())
}

async fn asset(site: Data<Site>, name: web::Path<String>) -> HttpResponse {
    match site.pages.asset(&name) {
        Some((media_type, content)) => HttpResponse::Ok().content_type(media_type).body(content),
        None => HttpResponse::NotFound().finish(),
    }
}
