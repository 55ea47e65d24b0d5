//! The way on to a facility, after a detour through the person's mailbox.
//!
//! Only a cookie knows where they began. While their sign-in holds, it goes on. Otherwise they start
//! again at the facility's own site, which every facility accepts, signed requests or not.

use minijinja::{Value, context};
use serde::{Deserialize, Serialize};

use crate::{
    accounts::registration,
    clock::Time,
    connectors::hand_off,
    failure::{Failure, Result},
    federation,
    seal::Sealed,
    signin::{Flow, SignedIn},
    web::{Reply, Visit, cookies::Keep, routes::flow, see_other},
};

const COOKIE: &str = "onward";

#[derive(Serialize, Deserialize)]
struct Onward {
    entity_id: String,
    /// Empty if it is too large for a cookie.
    flow: String,
}

impl Sealed for Onward {
    const PURPOSE: &'static str = "onward/1";
}

/// Notes the facility of the `flow` in this page's query, if there is one.
pub async fn remember(visit: &Visit) -> Result<()> {
    #[derive(Deserialize)]
    struct Query {
        #[serde(default)]
        flow: String,
    }
    let Query { flow: token } = visit.query()?;
    // An expired flow still says where the person began.
    let Ok(flow) = visit.centre().unseal::<Flow>(&token, Time::UNIX_EPOCH) else {
        return Ok(());
    };
    if let Some(pending) = unless_closed(flow.resume(visit.centre(), visit.now).await)? {
        let keep = Keep::Until(visit.now + registration::LIFETIME * 2);
        for flow in [token, String::new()] {
            let entity_id = pending.facility.entity_id().to_owned();
            if visit.set_sealed_cookie(COOKIE, &Onward { entity_id, flow }, keep)? {
                break;
            }
        }
    }
    Ok(())
}

/// The name and landing page of the facility where the person began.
pub async fn facility(visit: &Visit) -> Result<Option<Value>> {
    let Some(Onward { entity_id, .. }) = visit.sealed_cookie(COOKIE) else {
        return Ok(None);
    };
    let facility = unless_closed(visit.centre().facility(&entity_id, visit.now).await)?;
    Ok(
        facility
            .map(|facility| context! { name => facility.name(), url => facility.landing_url() }),
    )
}

/// The token of the sign-in that was begun, which is then forgotten.
pub fn take_flow(visit: &Visit) -> String {
    let onward = visit.sealed_cookie::<Onward>(COOKIE);
    visit.cookies.remove(COOKIE);
    onward.map(|onward| onward.flow).unwrap_or_default()
}

/// For a person whose account has just been made.
pub async fn go_on(visit: &Visit, signed_in: SignedIn) -> Reply {
    let onward = visit.sealed_cookie::<Onward>(COOKIE);
    let token = onward.map(|onward| onward.flow).unwrap_or_default();
    let Some(mut pending) = unless_closed(flow::resume(visit, &token).await)?.flatten() else {
        return Ok(see_other("/account/facilities?welcome"));
    };
    visit.cookies.remove(COOKIE);
    pending.note_login(&signed_in.session);
    flow::advance(visit, pending, Some(signed_in)).await
}

pub async fn facilities(visit: &Visit) -> Reply {
    visit.signed_in().await?;
    let is_new = visit.request.query_string() == "welcome";
    let context = context! {
        is_new,
        begun_at => facility(visit).await?.filter(|_| is_new),
        services => hand_off::links(visit.centre(), |service| service.enabled).await?,
        facilities => federation::landing_pages(visit.centre(), visit.now).await?,
    };
    visit.public_page("registration/facilities.html", context)
}

/// A facility that has closed meanwhile is no reason to stop a registration.
fn unless_closed<T>(found: Result<T>) -> Result<Option<T>> {
    match found {
        Err(Failure::Invalid(_) | Failure::Forbidden(_)) => Ok(None),
        found => found.map(Some),
    }
}
