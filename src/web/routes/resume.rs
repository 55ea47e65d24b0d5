//! The way on to a facility, after a detour through the person's mailbox.
//!
//! Only a cookie knows where they began. While their sign-in holds, it goes on. Otherwise they
//! start again at the facility's own site, which every facility accepts, signed requests or not.

use minijinja::{Value, context};
use serde::Deserialize;

use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    lifecycle::registration,
    sso::AuthRequest,
    web::{RequestContext, post_auth::PostAuthAction, sealed_cookies::CookieLifetime},
};

const COOKIE: &str = "onward";

/// Notes the facility of the `flow` in this page's query, if there is one.
pub async fn remember(ctx: &RequestContext) -> Result<()> {
    #[derive(Deserialize)]
    struct Query {
        #[serde(default)]
        flow: String,
    }
    let Query { flow: token } = ctx.query()?;
    // An expired sign-in still says where the person began.
    let Ok(flow) = ctx.core().unseal::<AuthRequest>(&token, Time::UNIX_EPOCH) else {
        return Ok(());
    };
    if let Some(sign_in) = unless_closed(flow.resume(ctx.sso(), ctx.now).await)? {
        let lifetime = CookieLifetime::Until(ctx.now + registration::LIFETIME * 2);
        for flow in [token, String::new()] {
            let party_id = sign_in.party.id.clone();
            if ctx.set_sealed_cookie(
                COOKIE,
                &PostAuthAction::Resume { party_id, flow },
                lifetime,
            )? {
                break;
            }
        }
    }
    Ok(())
}

/// Returns the name and landing page of the facility where the person began.
pub async fn facility(ctx: &RequestContext) -> Result<Option<Value>> {
    let Some(PostAuthAction::Resume { party_id, .. }) = ctx.sealed_cookie(COOKIE) else {
        return Ok(None);
    };
    let facility = unless_closed(ctx.parties().facility(&party_id, ctx.now).await)?;
    Ok(
        facility
            .map(|facility| context! { name => facility.name(), url => facility.landing_url() }),
    )
}

/// Returns the token of the sign-in that was begun. It is empty if there is none.
pub fn flow(ctx: &RequestContext) -> String {
    match ctx.sealed_cookie(COOKIE) {
        Some(PostAuthAction::Resume { flow, .. }) => flow,
        _ => String::new(),
    }
}

pub fn forget(ctx: &RequestContext) {
    ctx.cookies.remove(COOKIE);
}

/// Turns the failure of a facility that has closed meanwhile into `None`: that is no reason to stop
/// a registration.
pub fn unless_closed<T>(found: Result<T>) -> Result<Option<T>> {
    match found {
        Err(Failure::Invalid(_) | Failure::Forbidden(_)) => Ok(None),
        found => found.map(Some),
    }
}
