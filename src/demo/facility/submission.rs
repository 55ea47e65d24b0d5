//! Taking a proposal from the module manager.
//!
//! The general part arrives by a cross-site POST, which says nothing about who sends it. It waits
//! here, tied to the browser by a cookie, while the person signs in and enters the local part.

use std::{collections::VecDeque, sync::Mutex};

use actix_web::{
    HttpRequest, HttpResponse,
    http::{StatusCode, header},
    web::{Data, Form, Path},
};
use anyhow::Result;
use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{
    archive::Submitted,
    proposals::{not_found, refusal},
    site::{Site, cookie, see_other},
    users::User,
};
use crate::{
    base::{
        bytes,
        clock::{self, Span, Time},
        failure::FieldErrors,
        sync::lock,
    },
    portal::proposals::{Proposal, file},
};

const WAITS_FOR: Span = Span::hours(2);
const MOST_WAITING: usize = 100;
const MOST_SHIFTS: u16 = 99;
const INSTRUMENTS: [&str; 3] = ["Diffractometer", "Small-angle scattering", "Spectrometer"];

#[derive(Default)]
pub struct Arrivals(Mutex<VecDeque<Arrival>>);

struct Arrival {
    id: String,
    at: Time,
    general: Proposal,
    /// The first who signed in at the browser that brought it.
    proposer: Option<String>,
}

impl Arrivals {
    fn of(&self, user: &User, id: &str) -> Option<Proposal> {
        let mut all = lock(&self.0);
        all.retain(|it| clock::now() < it.at + WAITS_FOR);
        let is_wanted = |it: &&Arrival| it.id == id && it.proposer.as_ref() == Some(&user.username);
        all.iter().find(is_wanted).map(|it| it.general.clone())
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Handed {
    proposal: String,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct LocalPart {
    csrf: String,
    instrument: String,
    shifts: String,
    co_proposers: String,
}

fn cookie_name(site: &Site) -> String {
    format!("{}-proposal", site.sample.slug)
}

pub async fn receive(site: Data<Site>, handed: Form<Handed>) -> HttpResponse {
    let general = match file::read(handed.proposal.as_bytes()) {
        Ok(general) => general,
        Err(cause) => {
            return refusal(
                &site,
                StatusCode::BAD_REQUEST,
                "The proposal was not taken",
                &cause,
            );
        }
    };
    let id = bytes::random_id();
    let cookie = format!(
        "{}={id}; Path=/; HttpOnly; SameSite=Lax",
        cookie_name(&site)
    );
    let mut all = lock(&site.arrivals.0);
    all.push_front(Arrival {
        id,
        at: clock::now(),
        general,
        proposer: None,
    });
    all.truncate(MOST_WAITING);
    // Even with a session here: it may be of whoever used this browser before.
    HttpResponse::SeeOther()
        .insert_header((header::LOCATION, "/saml/login"))
        .insert_header((header::SET_COOKIE, cookie))
        .finish()
}

/// After a sign-in: on to the local part, if this browser has just brought a proposal.
pub fn resume(site: &Site, request: &HttpRequest, user: &User) -> Option<HttpResponse> {
    let id = cookie(request, &cookie_name(site))?;
    let mut all = lock(&site.arrivals.0);
    let arrival = (all.iter_mut()).find(|it| it.id == id && it.proposer.is_none())?;
    arrival.proposer = Some(user.username.clone());
    Some(see_other(&format!("/proposals/{id}/local")))
}

pub async fn show(site: Data<Site>, request: HttpRequest, id: Path<String>) -> HttpResponse {
    let session = site.session(&request).unwrap_or_default();
    let Some(user) = site.user(&session) else {
        return not_found(&site);
    };
    let Some(general) = site.arrivals.of(&user, &id) else {
        return see_other(&format!("/proposals/{id}"));
    };
    let typed = LocalPart {
        csrf: session.csrf,
        ..LocalPart::default()
    };
    page(&site, &user, &general, &typed, FieldErrors::default())
}

pub async fn submit(
    site: Data<Site>,
    request: HttpRequest,
    id: Path<String>,
    typed: Form<LocalPart>,
) -> HttpResponse {
    site.or_refusal(store(&site, &request, &id, &typed))
}

fn store(site: &Site, request: &HttpRequest, id: &str, typed: &LocalPart) -> Result<HttpResponse> {
    let Some(user) = site.user(&site.session_of_form(request, &typed.csrf)?) else {
        return Ok(not_found(site));
    };
    let stored = see_other(&format!("/proposals/{id}"));
    // The second of a double click ends here.
    let Some(general) = site.arrivals.of(&user, id) else {
        return Ok(stored);
    };
    let mut errors = FieldErrors::default();
    let instrument = INSTRUMENTS.into_iter().find(|it| *it == typed.instrument);
    let instrument = errors.check(
        "instrument",
        instrument.ok_or("Choose an instrument.".into()),
    );
    let shifts = (typed.shifts.trim().parse().ok()).filter(|it| (1..=MOST_SHIFTS).contains(it));
    let shifts = errors.check(
        "shifts",
        shifts.ok_or(format!("Give 1 to {MOST_SHIFTS} shifts.")),
    );
    let co_proposers = errors.check("co_proposers", usernames(site, &typed.co_proposers));
    let (Some(instrument), Some(shifts), Some(co_proposers)) = (instrument, shifts, co_proposers)
    else {
        return Ok(page(site, &user, &general, typed, errors));
    };
    site.archive.add(Submitted {
        id: id.into(),
        at: clock::now(),
        general,
        instrument: instrument.into(),
        shifts,
        proposer: user.username,
        co_proposers,
    })?;
    lock(&site.arrivals.0).retain(|it| it.id != id);
    Ok(stored)
}

/// Only accounts that exist: anyone could register a name that does not, and then read the proposal.
fn usernames(site: &Site, typed: &str) -> Result<Vec<String>, String> {
    let names = typed.split([',', ';', ' ']).filter(|name| !name.is_empty());
    let known = |name| match site.users.named(name) {
        Some(user) => Ok(user.username),
        None => Err(format!("There is no account “{name}” here.")),
    };
    names.map(known).collect()
}

fn page(
    site: &Site,
    user: &User,
    general: &Proposal,
    typed: &LocalPart,
    errors: FieldErrors,
) -> HttpResponse {
    let context = context! {
        proposer => user.username,
        title => general.title,
        instruments => INSTRUMENTS,
        typed,
        errors,
    };
    let status = errors
        .finish()
        .map_or(StatusCode::BAD_REQUEST, |()| StatusCode::OK);
    site.page(status, "demo/local_part.html", context)
}
