//! Handling the registration form.

use std::net::IpAddr;

use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{
    LIFETIME,
    captcha::Solved,
    confirm,
    unconfirmed::Unconfirmed,
    usernames::{is_free, taken_message},
};
use crate::{
    accounts::{password, rules, terms},
    base::{
        bytes,
        clock::Time,
        failure::{Failure, FieldErrors, Result},
        rate_limit,
        secret::Secret,
    },
    directory::AccountId,
    lifecycle::{Lifecycle, self_service},
    services::outbox::Delivery,
};

/// The form as it was typed.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Application {
    pub username: String,
    #[serde(skip_serializing)]
    pub password: Secret,
    pub mail: String,
    pub birthdate: String,
    pub given_name: String,
    pub surname: String,
    /// The checkbox for the terms of use: not empty if they are accepted.
    pub terms: String,
}

pub struct Applicant<'a> {
    pub address: IpAddr,
    /// A random value that the applicant's browser keeps, by which we recognise it.
    pub ticket: &'a str,
}

/// Checks the form, stores an unconfirmed registration, and mails the applicant.
pub async fn apply(
    lifecycle: &Lifecycle,
    form: &Application,
    applicant: &Applicant<'_>,
    solved: &mut Solved,
    now: Time,
) -> Result<Delivery> {
    let core = &lifecycle.core;
    let ticket = applicant.ticket;
    let mut registration = check(lifecycle, form, ticket, now).await?;
    let by_network = &lifecycle.registration_limits.applications_by_network;
    by_network.take(rate_limit::network(applicant.address), now)?;
    lifecycle.outbox.admit(&registration.mail, now)?;
    Unconfirmed::ensure_room(core).await?;
    solved.spend(core, now).await?;

    let hash = password::hash(core, &form.password).await?;
    registration.password_hash = String::from_utf8(hash).map_err(Failure::internal)?;
    // The second check finds an account that was confirmed while the password was being hashed.
    let name = &registration.username;
    if !registration.store(core, ticket, now).await? || !is_free(core, name, ticket, now).await? {
        registration.remove(core).await?;
        let sentence = taken_message(core, name, ticket, now).await?;
        return Err(Failure::field("username", sentence));
    }

    let delivery = mail_applicant(lifecycle, &registration, now).await?;
    if delivery == Delivery::Refused {
        registration.remove(core).await?;
    }
    delivery.unless_refused("mail")
}

/// Validates the form, and returns the registration, still without its password hash.
async fn check(
    lifecycle: &Lifecycle,
    form: &Application,
    ticket: &str,
    now: Time,
) -> Result<Unconfirmed> {
    let core = &lifecycle.core;
    let mut errors = FieldErrors::default();
    let username = errors.check("username", rules::username(&form.username));
    if let Some(name) = &username
        && !is_free(core, name, ticket, now).await?
    {
        errors.add("username", taken_message(core, name, ticket, now).await?);
    }
    if form.terms.is_empty() {
        errors.add("terms", "Accept the terms of use to register.");
    }
    let mut name = |field, typed| errors.check(field, rules::optional_text(typed)).flatten();
    let registration = Unconfirmed {
        account: AccountId::generate(),
        username: username.unwrap_or_default(),
        given_name: name("given_name", &form.given_name),
        surname: name("surname", &form.surname),
        mail: errors
            .check("mail", rules::mail(&form.mail))
            .unwrap_or_default(),
        birthdate: errors.check("birthdate", rules::birthdate(&form.birthdate, now)),
        password_hash: String::new(),
        terms_version: terms::version(&lifecycle.accounts),
        ticket: bytes::fingerprint([ticket]),
        until: now + LIFETIME,
    };
    let future_account = registration.to_account(now);
    let strength =
        self_service::check_password_strength(core, &form.password, &future_account).await?;
    errors.check("password", strength);
    errors.finish().map(|()| registration)
}

/// Mails the confirmation link, or a notice instead if an account already has the address.
async fn mail_applicant(
    lifecycle: &Lifecycle,
    registration: &Unconfirmed,
    now: Time,
) -> Result<Delivery> {
    let link = confirm::link(&lifecycle.core, registration)?;
    let holders = lifecycle
        .core
        .directory
        .accounts_named(&registration.mail)
        .await?;
    let (template, context) = match holders.first() {
        Some(holder) => ("address_known", context! { username => holder.username }),
        None => (
            "confirm_registration",
            context! { username => registration.username, link, hours => LIFETIME.num_hours() },
        ),
    };
    lifecycle
        .outbox
        .send(&registration.mail, template, context, now)
        .await
}
