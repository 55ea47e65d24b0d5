//! A sample data repository below `/repository`, and the user office's side of feeding it.
//!
//! `login` is the repository's side of the token hand-off, `catalogue` holds its rules of access,
//! and `pages` shows it. `decisions` is the user office's: it announces accepted proposals, which
//! `intake` takes. The two sides and the centre speak only HTTP to each other.

mod catalogue;
mod decisions;
mod intake;
mod json_file;
mod login;
mod pages;

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, atomic::AtomicBool},
};

use actix_web::{
    HttpRequest, HttpResponse,
    http::{StatusCode, header},
    web::{self, ServiceConfig},
};
use anyhow::Result;
use serde_json::Value;

pub use self::decisions::add_sample;
use self::{catalogue::Catalogue, decisions::Announcement, json_file::JsonFile, login::Visitor};
use super::site::Site;
use crate::{
    app::App,
    base::{
        bytes, clock,
        failure::Failure,
        net::fetch::{Call, Response},
    },
    demo::samples::SampleFacility,
    parties::service::Service,
    provisioning::services::{self, Changes},
    services::{audit::Actor, core::Core},
};

pub struct Repository {
    core: Arc<Core>,
    /// The repository's name at the centre, which is also that of its cookie.
    name: String,
    url: String,
    catalogue: JsonFile<Catalogue>,
    visitors: Mutex<VecDeque<Visitor>>,
    announcements: JsonFile<Vec<Announcement>>,
    /// Whether intake fails on purpose, so that people can try out an announcement that is not
    /// received.
    refuses_announcements: AtomicBool,
}

impl Repository {
    /// Opens the repository and registers it with the centre. Its port may differ from the last
    /// run's.
    pub async fn open(app: &App, sample: &SampleFacility, site: &str) -> Result<Self> {
        let core = &app.core;
        let (name, url) = (format!("{}-data", sample.slug), format!("{site}repository"));
        let (actor, token_url) = (Actor::command_line(), format!("{url}/idrp-ui"));
        let mut changes = Changes {
            token_url: Some(token_url.clone()),
            privacy_url: Some(format!("{site}privacy")),
            ..Changes::default()
        };
        match Service::named(core, &name).await {
            Ok(known) if known.settings.token_url.as_str() == token_url => {}
            Ok(_) => drop(
                services::edit(&app.provisioning, &actor, &name, &changes, clock::now()).await?,
            ),
            Err(Failure::NotFound(_)) => {
                changes.title = Some(format!("Data of {}", sample.name));
                changes.allow = Some("127.0.0.1 ::1".into());
                services::add(&app.provisioning, &actor, &name, &changes, clock::now()).await?;
            }
            Err(failure) => return Err(failure.into()),
        }
        let file = |what| {
            core.config
                .state_dir
                .join(format!("sample-{}-{what}.json", sample.slug))
        };
        Ok(Self {
            core: core.clone(),
            name,
            url,
            catalogue: JsonFile::open(file("repository"))?,
            visitors: Mutex::default(),
            announcements: JsonFile::open(file("announcements"))?,
            refuses_announcements: AtomicBool::new(false),
        })
    }

    /// Returns the base URL and the `Authorization` header for calls to the centre. A real
    /// repository has them in its settings.
    async fn credentials(&self) -> Result<(String, String)> {
        let service = Service::named(&self.core, &self.name).await?;
        let bearer = format!("Bearer {}", service.secret(&self.core)?.expose());
        Ok((service.base_url(&self.core.config), bearer))
    }

    async fn call(
        &self,
        method: &'static str,
        url: &str,
        body: Option<Value>,
    ) -> Result<Response<Vec<u8>>> {
        let call = Call {
            headers: vec![
                ("authorization", self.credentials().await?.1),
                ("content-type", "application/json".into()),
            ],
            body: body
                .map(|it| it.to_string().into_bytes())
                .unwrap_or_default(),
            ..Call::new(method, url.parse()?)
        };
        self.core.fetcher.call(call).await
    }

    /// Checks a request's bearer token. Between user office and repository, the sample uses the
    /// same secret as with the centre.
    async fn is_authorised(&self, request: &HttpRequest) -> bool {
        let sent = request.headers().get(header::AUTHORIZATION);
        let sent = sent.map_or(&[][..], |it| it.as_bytes());
        let ours = self.credentials().await;
        ours.is_ok_and(|(_, bearer)| bytes::same_secret(sent, bearer.as_bytes()))
    }
}

pub fn routes(routes: &mut ServiceConfig) {
    routes
        .route("/repository", web::get().to(pages::list))
        .route("/repository/login", web::get().to(login::begin))
        .route("/repository/idrp-ui", web::post().to(login::receive))
        .route("/repository/leave", web::post().to(login::end))
        .route("/repository/proposals", web::put().to(intake::receive))
        .route("/repository/proposals/{id}", web::get().to(pages::show))
        .route("/repository/proposals/{id}", web::post().to(pages::change))
        .route("/decisions", web::get().to(decisions::show))
        .route("/decisions", web::post().to(decisions::decide))
        .route(
            "/api/proposal/not_received",
            web::get().to(decisions::not_received),
        )
        .route("/api/proposal/{id}", web::get().to(decisions::by_id));
}

fn or_refusal(site: &Site, response: Result<HttpResponse>) -> HttpResponse {
    response.unwrap_or_else(|error| {
        let (title, sentence) = ("That did not work", format!("{error:#}"));
        site.refusal(StatusCode::FORBIDDEN, title, &sentence)
    })
}
