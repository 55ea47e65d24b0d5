//! The first administrator, who comes by a link that only the command line can make.

use serde::{Deserialize, Serialize};

use super::exclusively;
use crate::{
    accounts::{self, password, rules, self_service::judge_password},
    audit::{self, Actor},
    centre::Centre,
    clock::{Span, Time},
    directory::{Account, Mail, Role},
    failure::{Failure, FieldErrors, Result},
    once::{self, Once},
    seal::Sealed,
    secret::Secret,
};

pub const PATH: &str = "/setup";
const LINK_LIFETIME: Span = Span::days(1);

#[derive(Serialize, Deserialize)]
struct Appointment {}

impl Sealed for Appointment {
    const PURPOSE: &'static str = "first-admin/1";
}

#[derive(Serialize)]
pub struct Link {
    pub setup_url: String,
    pub setup_url_expires: Time,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Choices {
    pub token: String,
    pub username: String,
    pub mail: String,
    pub password: Secret,
}

/// Needs no directory.
pub fn link(centre: &Centre, now: Time) -> Result<Link> {
    let until = chrono::SubsecRound::trunc_subsecs(now + LINK_LIFETIME, 0);
    let token = once::issue(centre, Appointment {}, until)?;
    Ok(Link {
        setup_url: centre.config.url(&format!("{PATH}?token={token}")),
        setup_url_expires: until,
    })
}

pub async fn require_none(centre: &Centre) -> Result<()> {
    centre.directory.catch_up().await;
    if centre
        .directory
        .accounts_with_role(&Role::Admin)
        .await?
        .is_empty()
    {
        return Ok(());
    }
    Err(Failure::forbidden(
        "There is an administrator already, who can appoint others. So can `umbrella-idp account grant`.",
    ))
}

pub async fn check_link(centre: &Centre, token: &str, now: Time) -> Result<()> {
    Once::<Appointment>::open(centre, token, now).await?;
    require_none(centre).await
}

pub async fn appoint(centre: &Centre, choices: &Choices, now: Time) -> Result<Account> {
    let link = Once::<Appointment>::open(centre, &choices.token, now).await?;
    require_none(centre).await?;
    let mut errors = FieldErrors::default();
    let username = errors.check("username", rules::username(&choices.username));
    let mut account = Account::new(&username.unwrap_or_default(), now);
    account.mail = errors
        .check("mail", rules::mail(&choices.mail))
        .map(Mail::Address);
    errors.check(
        "password",
        judge_password(centre, &choices.password, &account).await?,
    );
    errors.finish()?;
    account.password_hashes = vec![password::hash(centre, &choices.password).await?];
    account.roles = vec![Role::Admin];

    // Two links, or two clicks, must not both find that there is no administrator.
    let work = async {
        require_none(centre).await?;
        accounts::create(centre, &account, now).await?;
        // Only now, so that a name that is taken does not cost the link.
        link.spend(centre).await?;
        let (actor, subject) = (Actor::staff(&account), Some(account.username.as_str()));
        audit::record(
            centre,
            &actor,
            "became the first administrator",
            subject,
            now,
        )
        .await
    };
    exclusively(centre, now, work).await?;
    Ok(account)
}
