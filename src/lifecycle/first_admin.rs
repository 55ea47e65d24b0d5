//! Creating the first administrator, by a link that only the command line can make.

use chrono::SubsecRound;
use serde::{Deserialize, Serialize};

use super::self_service::check_password_strength;
use crate::{
    accounts::{self, exclusively, password, rules},
    authn::{self, Authenticated},
    base::{
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::{Failure, FieldErrors, Result},
        secret::Secret,
    },
    directory::{Account, Mail, Role},
    services::{
        audit::{self, Actor},
        core::Core,
        single_use::{self, SingleUse},
    },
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

/// The form that the first administrator fills in.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Choices {
    pub token: String,
    pub username: String,
    pub mail: String,
    pub password: Secret,
}

/// Makes a setup link. This needs no directory.
pub fn link(core: &Core, now: Time) -> Result<Link> {
    let until = (now + LINK_LIFETIME).trunc_subsecs(0);
    let token = single_use::issue(core, Appointment {}, until)?;
    Ok(Link {
        setup_url: core.config.url(&format!("{PATH}?token={token}")),
        setup_url_expires: until,
    })
}

/// Fails if there is an administrator already.
pub async fn require_none(core: &Core) -> Result<()> {
    core.directory.catch_up().await;
    if core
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

pub async fn check_link(core: &Core, token: &str, now: Time) -> Result<()> {
    SingleUse::<Appointment>::open(core, token, now).await?;
    require_none(core).await
}

/// Creates the first administrator's account, spends the link, and logs them in.
pub async fn appoint(core: &Core, choices: &Choices, now: Time) -> Result<Authenticated> {
    let link = SingleUse::<Appointment>::open(core, &choices.token, now).await?;
    require_none(core).await?;
    let mut errors = FieldErrors::default();
    let username = errors.check("username", rules::username(&choices.username));
    let mut account = Account::new(&username.unwrap_or_default(), now);
    account.mail = errors
        .check("mail", rules::mail(&choices.mail))
        .map(Mail::Address);
    errors.check(
        "password",
        check_password_strength(core, &choices.password, &account).await?,
    );
    errors.finish()?;
    account.password_hashes = vec![password::hash(core, &choices.password).await?];
    account.roles = vec![Role::Admin];

    // Two links, or two clicks, must not both find that there is no administrator.
    let work = async {
        require_none(core).await?;
        accounts::create(core, &account, now).await?;
        // The link is spent only now, so that it survives a name that is taken.
        link.spend(core).await?;
        let (actor, subject) = (Actor::staff(&account), Some(account.username.as_str()));
        audit::record(core, &actor, "became the first administrator", subject, now).await
    };
    exclusively(core, now, work).await?;
    authn::with_new_password(account, now).complete()
}
