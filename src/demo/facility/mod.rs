//! A sample facility: a small site that signs people in through the centre and shows what it got.
//!
//! It listens on 127.0.0.1 while the centre is `localhost`, so that browsers see two sites, as they
//! do in production.

mod logout;
mod provider;

use std::{
    collections::VecDeque,
    net::Ipv4Addr,
    sync::{Arc, Mutex},
};

use actix_web::{
    App, HttpRequest, HttpResponse, HttpServer,
    http::{StatusCode, header},
    web::{self, Data, Form},
};
use anyhow::{Context, Result};
use minijinja::{Value, context};
use serde::Deserialize;

use self::provider::{Provider, Received};
use super::samples::SampleFacility;
use crate::{
    bytes,
    centre::Centre,
    clock,
    federation::manage::{self, Changes, Offer},
    sync::lock,
    web::Pages,
};

const SESSIONS_KEPT: usize = 1000;

struct Site {
    sample: &'static SampleFacility,
    provider: Provider,
    pages: Pages,
    sessions: Mutex<VecDeque<(String, Received)>>,
}

/// Registers the facility with the centre, serves it, and gives its URL.
pub async fn start(
    centre: &Arc<Centre>,
    sample: &'static SampleFacility,
    port: u16,
) -> Result<String> {
    let url = format!("http://127.0.0.1:{port}/");
    let provider = Provider::new(centre, sample, &url)?;
    let is_new = manage::show(centre, sample.entity_id, clock::now())
        .await
        .is_err();
    let changes = Changes {
        release: is_new.then(|| sample.release.into()),
        ..Changes::default()
    };
    let offer = Offer::read(
        std::io::Cursor::new(provider.metadata()),
        None,
        clock::now(),
    )
    .await?;
    manage::add(centre, offer, &changes, None, clock::now()).await?;

    let site = Data::new(Site {
        sample,
        provider,
        pages: Pages::load(&centre.config)?,
        sessions: Mutex::default(),
    });
    let app = move || {
        App::new()
            .app_data(site.clone())
            .app_data(web::FormConfig::default().limit(1 << 20))
            .route("/", web::get().to(home))
            .route("/privacy", web::get().to(privacy))
            .route("/saml/login", web::get().to(login))
            .route("/saml/acs", web::post().to(receive))
            .route("/saml/logout", web::get().to(log_out))
            .route("/saml/slo", web::get().to(receive_logout))
            .route("/saml/metadata", web::get().to(metadata))
            .route("/static/{name}", web::get().to(asset))
    };
    let server = HttpServer::new(app)
        .workers(1)
        .disable_signals()
        .bind((Ipv4Addr::LOCALHOST, port));
    tokio::spawn(
        server
            .with_context(|| format!("cannot listen on port {port}"))?
            .run(),
    );
    Ok(url)
}

impl Site {
    fn page(&self, status: StatusCode, template: &str, context: Value) -> HttpResponse {
        match self
            .pages
            .render(template, context! { name => self.sample.name, ..context })
        {
            Ok(html) => HttpResponse::build(status)
                .content_type("text/html; charset=utf-8")
                .insert_header((header::CACHE_CONTROL, "no-store"))
                .body(html),
            Err(error) => HttpResponse::InternalServerError()
                .content_type("text/plain")
                .body(error.to_string()),
        }
    }

    fn refusal(&self, error: &anyhow::Error) -> HttpResponse {
        self.page(
            StatusCode::FORBIDDEN,
            "demo/facility.html",
            context! { received => (), problem => format!("{error:#}") },
        )
    }

    fn redirect(&self, url: Result<String>) -> HttpResponse {
        match url {
            Ok(url) => HttpResponse::SeeOther()
                .insert_header((header::LOCATION, url))
                .finish(),
            Err(error) => self.refusal(&error),
        }
    }

    fn end_sessions(&self, index: &str) {
        lock(&self.sessions).retain(|(_, received)| received.session_index != index);
    }

    fn received(&self, request: &HttpRequest) -> Option<Received> {
        let cookies = request.headers().get(header::COOKIE)?.to_str().ok()?;
        let id = cookies
            .split("; ")
            .find_map(|cookie| cookie.strip_prefix(self.sample.slug)?.strip_prefix('='))?;
        lock(&self.sessions)
            .iter()
            .find(|(known, _)| known == id)
            .map(|(_, received)| received.clone())
    }
}

async fn home(site: Data<Site>, request: HttpRequest) -> HttpResponse {
    site.page(
        StatusCode::OK,
        "demo/facility.html",
        context! { received => site.received(&request), problem => () },
    )
}

async fn privacy(site: Data<Site>) -> HttpResponse {
    site.page(StatusCode::OK, "demo/privacy.html", context! {})
}

async fn login(site: Data<Site>) -> HttpResponse {
    site.redirect(site.provider.request_url())
}

async fn log_out(site: Data<Site>, request: HttpRequest) -> HttpResponse {
    site.redirect(site.received(&request).map_or(Ok("/".into()), |received| {
        site.end_sessions(&received.session_index);
        site.provider.logout_url(&received)
    }))
}

async fn receive_logout(site: Data<Site>, request: HttpRequest) -> HttpResponse {
    let asked = site.provider.receive_logout(request.query_string());
    site.redirect(asked.map(|asked| {
        asked.map_or("/".into(), |asked| {
            site.end_sessions(&asked.session_index);
            asked.response_url
        })
    }))
}

#[derive(Deserialize)]
struct Posted {
    #[serde(rename = "SAMLResponse")]
    response: String,
}

async fn receive(site: Data<Site>, posted: Form<Posted>) -> HttpResponse {
    let received = match site.provider.receive(&posted.response) {
        Ok(received) => received,
        Err(error) => return site.refusal(&error),
    };
    let id = bytes::random_id();
    let cookie = format!("{}={id}; Path=/; HttpOnly; SameSite=Lax", site.sample.slug);
    let mut sessions = lock(&site.sessions);
    sessions.push_front((id, received));
    sessions.truncate(SESSIONS_KEPT);
    HttpResponse::SeeOther()
        .insert_header((header::LOCATION, "/"))
        .insert_header((header::SET_COOKIE, cookie))
        .finish()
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
