//! A person's factors: listing and removing them, and new recovery codes.

use minijinja::context;
use serde::Deserialize;

use super::{
    OVERVIEW,
    challenge::{self, Errand},
    first,
};
use crate::{
    accounts::factors::Unlocked,
    secret::Secret,
    signin::factors::{self, recovery},
    web::{Reply, Stop, Visit, dispatch::Routes, form::NoFields, local_path, see_other},
};

const UNLOCK: &str = "/account/factors/unlock";

pub fn add(routes: &mut Routes) {
    routes
        .get(OVERVIEW, show)
        .get(UNLOCK, unlock)
        .post("/account/factors/remove", remove)
        .post("/account/factors/codes", renew_codes);
}

/// The guard of every page that changes factors.
pub(super) async fn unlocked(visit: &Visit) -> Result<Unlocked, Stop> {
    Unlocked::of(visit.signed_in().await?, visit.now).ok_or_else(|| Stop::Redirect(UNLOCK.into()))
}

async fn show(visit: &Visit) -> Reply {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Query {
        notice: String,
        /// The staff page that sent the person here.
        next: String,
    }
    let signed_in = visit.signed_in().await?;
    let Query { notice, next } = visit.query()?;
    let account = &signed_in.account;
    let staff_page = local_path(&next).filter(|_| !account.has_factor());
    if let Some(path) = staff_page {
        first::return_to(visit, path)?;
    }
    let context = context! {
        has_factor => account.has_factor(),
        factors => factors::list(account),
        codes_left => recovery::left(visit.centre(), account).await?,
        enrolment => first::enrolment(visit, &signed_in).await?,
        for_staff_page => staff_page.is_some(),
        notice,
    };
    visit.page("factors/overview.html", context)
}

async fn unlock(visit: &Visit) -> Reply {
    let account = visit.signed_in().await?.account;
    if !account.has_factor() {
        return Ok(see_other(&format!("{OVERVIEW}?notice=locked")));
    }
    challenge::ask(visit, &account, Errand::ChangeFactors)
}

async fn remove(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        id: String,
    }
    let mut unlocked = unlocked(visit).await?;
    let Form { id } = visit.form().await?;
    unlocked.remove(visit.centre(), &id, visit.now).await?;
    visit.keep_session(&unlocked.signed_in().session)?;
    Ok(see_other(&format!("{OVERVIEW}?notice=removed")))
}

async fn renew_codes(visit: &Visit) -> Reply {
    let mut unlocked = unlocked(visit).await?;
    let NoFields {} = visit.form().await?;
    let codes = unlocked.renew_codes(visit.centre(), visit.now).await?;
    codes_page(visit, &unlocked, &codes)
}

pub(super) fn codes_page(visit: &Visit, unlocked: &Unlocked, codes: &[Secret]) -> Reply {
    let context = context! {
        username => unlocked.signed_in().account.username,
        next => first::take_return_path(visit).unwrap_or(OVERVIEW.into()),
        codes,
    };
    visit.public_page("factors/codes.html", context)
}
