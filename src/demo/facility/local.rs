//! The user office's own login and registration. After a central sign-in, these same two forms
//! match an existing user and a new one.

use actix_web::{
    HttpRequest, HttpResponse,
    http::StatusCode,
    web::{Data, Form},
};
use anyhow::Result;
use minijinja::context;
use serde::Deserialize;

use super::{
    site::{Session, Site, see_other},
    users::User,
};
use crate::{
    accounts::{password, rules},
    base::{failure::FieldErrors, secret::Secret},
};

const LOGIN: &str = "demo/login.html";
const REGISTER: &str = "demo/register.html";
/// A sample username and password. The login page shows them, so that there is an existing user to
/// match.
const SAMPLE: (&str, &str) = ("local.sample", "sample-password");
/// The username of the sample management account, which has the same password.
const MANAGEMENT: &str = "local.management";

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Fields {
    csrf: String,
    username: String,
    password: Secret,
    phone: String,
}

pub async fn add_sample_users(site: &Site) -> Result<()> {
    for username in [SAMPLE.0, MANAGEMENT] {
        if site.users.named(username).is_none() {
            site.users.add(User {
                username: username.into(),
                is_management: username == MANAGEMENT,
                password_hash: Some(hash(site, &Secret::from_line(SAMPLE.1)).await?),
                ..User::default()
            })?;
        }
    }
    Ok(())
}

async fn hash(site: &Site, typed: &Secret) -> Result<String> {
    let hash = password::hash(site.core(), typed).await?;
    Ok(String::from_utf8(hash)?)
}

fn page(
    site: &Site,
    template: &str,
    session: &Session,
    (typed, errors): (&Fields, FieldErrors),
) -> HttpResponse {
    let context = context! {
        csrf => session.csrf,
        identity => session.identity(),
        username => typed.username,
        phone => typed.phone,
        sample => SAMPLE,
        management => MANAGEMENT,
        errors,
    };
    let status = match errors.finish() {
        Ok(()) => StatusCode::OK,
        Err(_) => StatusCode::BAD_REQUEST,
    };
    site.page(status, template, context)
}

fn show(site: &Site, request: &HttpRequest, template: &str) -> HttpResponse {
    let blank = |session: &Session| {
        let nothing = (&Fields::default(), FieldErrors::default());
        page(site, template, session, nothing)
    };
    match site.session(request) {
        Some(session) => blank(&session),
        None => site.or_refusal(site.begin(Session::default(), blank)),
    }
}

pub async fn show_login(site: Data<Site>, request: HttpRequest) -> HttpResponse {
    show(&site, &request, LOGIN)
}

pub async fn show_registration(site: Data<Site>, request: HttpRequest) -> HttpResponse {
    show(&site, &request, REGISTER)
}

pub async fn log_in(site: Data<Site>, request: HttpRequest, form: Form<Fields>) -> HttpResponse {
    site.or_refusal(match_existing(&site, &request, &form).await)
}

pub async fn register(site: Data<Site>, request: HttpRequest, form: Form<Fields>) -> HttpResponse {
    site.or_refusal(match_new(&site, &request, &form).await)
}

pub async fn log_out(site: Data<Site>, request: HttpRequest, form: Form<Fields>) -> HttpResponse {
    site.or_refusal(site.session_of_form(&request, &form.csrf).map(|session| {
        site.end(|other| other.csrf == session.csrf);
        see_other("/")
    }))
}

async fn match_existing(site: &Site, request: &HttpRequest, form: &Fields) -> Result<HttpResponse> {
    let session = site.session_of_form(request, &form.csrf)?;
    let user = site.users.named(form.username.trim()).unwrap_or_default();
    let stored = Vec::from_iter(user.password_hash.clone().map(String::into_bytes));
    let (typed, permit) = (form.password.clone(), site.core().cpu_pool.acquire().await?);
    let verdict = permit.run(move |scratch| password::verify(scratch, &typed, &stored, false));
    let is_someone_elses = |it| !user.locators.is_empty() && !user.matches(&it);
    let mut errors = FieldErrors::default();
    if !verdict.await??.is_right() {
        errors.add("password", "The username or password is wrong.");
    } else if session.identity().is_some_and(is_someone_elses) {
        errors.add("username", "This account is matched with someone else.");
    } else {
        return sign_in(site, session, user.username);
    }
    Ok(page(site, LOGIN, &session, (form, errors)))
}

async fn match_new(site: &Site, request: &HttpRequest, form: &Fields) -> Result<HttpResponse> {
    let session = site.session_of_form(request, &form.csrf)?;
    let (mut user, mut errors) = (User::default(), FieldErrors::default());
    let phone = errors.check("phone", rules::optional_text(&form.phone));
    let username = match session.identity() {
        Some(identity) if form.username.trim().is_empty() => Some(identity.username),
        _ => errors.check("username", rules::username(&form.username)),
    };
    if session.received.is_none() {
        let is_fit = errors.check("password", rules::new_password(&form.password, &[]));
        if is_fit.is_some() {
            user.password_hash = Some(hash(site, &form.password).await?);
        }
    }
    let can_return = session.received.is_some() || user.password_hash.is_some();
    if let (Some(username), Some(phone), true) = (username, phone, can_return) {
        user.username = username.clone();
        user.details
            .extend(phone.map(|phone| ("phone".to_owned(), phone)));
        if site.users.add(user)? {
            return sign_in(site, session, username);
        }
        errors.add("username", "This username is taken here. Choose another.");
    }
    Ok(page(site, REGISTER, &session, (form, errors)))
}

/// Signs in to a local account. Whoever came from the centre and has none yet is matched with it.
pub fn sign_in(site: &Site, mut session: Session, username: String) -> Result<HttpResponse> {
    if let Some(identity) = session.identity() {
        let matched = site.users.find(|user| user.matches(&identity));
        if matched.is_none_or(|user| user.username == username) {
            site.users
                .change(&username, |user| user.update_from(&identity))?;
        }
    }
    session.username = Some(username);
    site.begin(session, |_| see_other("/"))
}
