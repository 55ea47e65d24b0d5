//! Taking a proposal from the module manager.
//!
//! The general part arrives by a cross-site POST, which says nothing about who sends it. It waits
//! in `pending`, tied to the browser by a cookie, while the person signs in and enters the local
//! part.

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
    proposals::not_found,
    site::{Site, cookie, see_other},
    users::User,
};
use crate::{
    base::{clock, failure::FieldErrors},
    portal::proposals::{Proposal, file},
};

const MAX_SHIFTS: u16 = 99;
const INSTRUMENTS: [&str; 3] = ["Diffractometer", "Small-angle scattering", "Spectrometer"];

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct HandOverForm {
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

pub async fn receive(site: Data<Site>, form: Form<HandOverForm>) -> HttpResponse {
    let general = match file::read(form.proposal.as_bytes()) {
        Ok(general) => general,
        Err(cause) => {
            return site.refusal(
                StatusCode::BAD_REQUEST,
                "The proposal was not taken",
                &cause,
            );
        }
    };
    let id = site.pending.add(general);
    let cookie = format!(
        "{}={id}; Path=/; HttpOnly; SameSite=Lax",
        cookie_name(&site)
    );
    // Sign in even if there is a session here: it may belong to whoever used this browser before.
    HttpResponse::SeeOther()
        .insert_header((header::LOCATION, "/saml/login"))
        .insert_header((header::SET_COOKIE, cookie))
        .finish()
}

/// Redirects to the local part after a sign-in, if this browser has just brought a proposal.
pub fn resume(site: &Site, request: &HttpRequest, user: &User) -> Option<HttpResponse> {
    let id = cookie(request, &cookie_name(site))?;
    site.pending.claim(user, id)?;
    Some(see_other(&format!("/proposals/{id}/local")))
}

pub async fn show(site: Data<Site>, request: HttpRequest, id: Path<String>) -> HttpResponse {
    let session = site.session(&request).unwrap_or_default();
    let Some(user) = site.user(&session) else {
        return not_found(&site);
    };
    let Some(general) = site.pending.get(&user, &id) else {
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
    let Some(general) = site.pending.get(&user, id) else {
        return Ok(stored);
    };
    let mut errors = FieldErrors::default();
    let instrument = INSTRUMENTS.into_iter().find(|it| *it == typed.instrument);
    let instrument = errors.check(
        "instrument",
        instrument.ok_or("Choose an instrument.".into()),
    );
    let shifts = typed
        .shifts
        .trim()
        .parse()
        .ok()
        .filter(|it| (1..=MAX_SHIFTS).contains(it));
    let shifts = errors.check(
        "shifts",
        shifts.ok_or(format!("Give 1 to {MAX_SHIFTS} shifts.")),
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
    site.pending.remove(id);
    Ok(stored)
}

/// Parses the co-proposers' usernames. They must exist: anyone could register a name that does not,
/// and then read the proposal.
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
