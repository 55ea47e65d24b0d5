//! The SAML endpoints at which a sign-in begins.

use actix_web::HttpResponse;
use serde::Deserialize;

use super::sign_in;
use crate::{
    base::{
        clock::{SKEW, Span},
        failure::Failure,
    },
    parties, saml,
    sso::{
        AuthRequest, SignIn,
        engine::{self, Step},
        saml::receive,
    },
    web::{Reply, RequestContext, dispatch::Routes, form::MAX_FORM_MIB, see_other, with_query},
};

/// How long a sign-in that belongs to no browser yet stays valid. It has only to survive one
/// redirect.
const UNBOUND_LIFETIME: Span = Span::minutes(1);

pub fn add(routes: &mut Routes) {
    routes
        .get("/idp/shibboleth", metadata)
        .get(saml::SSO_REDIRECT_PATH, by_redirect)
        .post(saml::SSO_POST_PATH, by_post)
        .get(saml::SSO_POST_PATH, after_post)
        .get("/idp/profile/SAML2/Unsolicited/SSO", unsolicited);
}

async fn metadata(ctx: &RequestContext) -> Reply {
    let metadata = parties::idp_metadata(ctx.core());
    Ok(HttpResponse::Ok()
        .content_type("application/samlmetadata+xml")
        .body(metadata))
}

async fn by_redirect(ctx: &RequestContext) -> Reply {
    let request = receive::by_redirect(ctx.sso(), ctx.request.query_string(), ctx.now).await?;
    begin(ctx, SignIn::begin(request, ctx.now)).await
}

/// Takes a posted request, and redirects with it sealed. A POST from another site carries no
/// SameSite=Lax cookie, but the GET that follows does.
async fn by_post(ctx: &RequestContext) -> Reply {
    let body = ctx.unchecked_body(MAX_FORM_MIB).await?;
    let throttle = &ctx.authn().login_throttle;
    throttle.admit_request(ctx.address(), ctx.now)?;
    let request = (receive::by_post(ctx.sso(), &body, ctx.now).await)
        .inspect_err(|_| throttle.count_failed_request(ctx.address(), ctx.now))?;
    Ok(see_other(&with_query(
        saml::SSO_POST_PATH,
        "flow",
        &SignIn::begin(request, ctx.now).token(ctx.core())?,
    )))
}

async fn after_post(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Query {
        flow: String,
    }
    let flow = ctx
        .core()
        .unseal::<AuthRequest>(&ctx.query::<Query>()?.flow, ctx.now)
        .ok();
    let is_new = |flow: &AuthRequest| {
        flow.browser().is_none() && ctx.now < flow.started() + UNBOUND_LIFETIME + SKEW
    };
    let sign_in = flow
        .filter(is_new)
        .ok_or_else(sign_in::expired)?
        .resume(ctx.sso(), ctx.now)
        .await?;
    begin(ctx, sign_in).await
}

async fn unsolicited(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Query {
        #[serde(rename = "providerId")]
        entity_id: Option<String>,
        shire: Option<String>,
        target: Option<String>,
    }
    let Query {
        entity_id,
        shire,
        target,
    } = ctx.query()?;
    let given = |value: Option<String>| value.filter(|value| !value.is_empty());
    let entity_id = given(entity_id).ok_or_else(|| {
        Failure::invalid(
            "This link does not say which facility to sign in to: it lacks providerId.",
        )
    })?;
    let request =
        receive::unsolicited(ctx.sso(), &entity_id, given(shire), given(target), ctx.now).await?;
    begin(ctx, SignIn::begin(request, ctx.now)).await
}

async fn begin(ctx: &RequestContext, sign_in: SignIn) -> Reply {
    if let Some(signed_in) = ctx.session().await? {
        return sign_in::advance(ctx, sign_in, Some(signed_in)).await;
    }
    // Anyone can ask for a signed refusal, so those are rate-limited.
    let throttle = &ctx.authn().login_throttle;
    throttle.admit_request(ctx.address(), ctx.now)?;
    let step = engine::advance(ctx.sso(), &sign_in, None, ctx.now).await?;
    if let Step::Respond(_) = step {
        throttle.count_failed_request(ctx.address(), ctx.now);
    }
    sign_in::go_to(ctx, sign_in, None, step)
}
