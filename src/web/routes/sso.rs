//! The SAML endpoints at which a sign-in begins.

use actix_web::HttpResponse;
use serde::Deserialize;

use super::flow;
use crate::{
    clock::{SKEW, Span},
    federation, saml,
    signin::{self, Flow, Pending, Step, intake},
    web::{Reply, Visit, dispatch::Routes, form::MAX_FORM_MIB, see_other, with_query},
};

/// A flow that belongs to no browser yet has only to survive one redirect.
const UNBOUND_FOR: Span = Span::minutes(1);

pub fn add(routes: &mut Routes) {
    routes
        .get("/idp/shibboleth", metadata)
        .get(saml::SSO_REDIRECT_PATH, by_redirect)
        .post(saml::SSO_POST_PATH, by_post)
        .get(saml::SSO_POST_PATH, after_post)
        .get("/idp/profile/SAML2/Unsolicited/SSO", unsolicited);
}

async fn metadata(visit: &Visit) -> Reply {
    let metadata = federation::idp_metadata(visit.centre());
    Ok(HttpResponse::Ok()
        .content_type("application/samlmetadata+xml")
        .body(metadata))
}

async fn by_redirect(visit: &Visit) -> Reply {
    begin(
        visit,
        intake::by_redirect(visit.centre(), visit.request.query_string(), visit.now).await?,
    )
    .await
}

/// A POST from another site carries no SameSite=Lax cookie. The GET that follows does.
async fn by_post(visit: &Visit) -> Reply {
    let body = visit.unchecked_body(MAX_FORM_MIB).await?;
    let throttle = &visit.centre().login_throttle;
    throttle.admit_request(visit.address(), visit.now)?;
    let pending = (intake::by_post(visit.centre(), &body, visit.now).await)
        .inspect_err(|_| throttle.count_fruitless_request(visit.address(), visit.now))?;
    Ok(see_other(&with_query(
        saml::SSO_POST_PATH,
        "flow",
        &pending.token(visit.centre())?,
    )))
}

async fn after_post(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Query {
        flow: String,
    }
    let flow = visit
        .centre()
        .unseal::<Flow>(&visit.query::<Query>()?.flow, visit.now)
        .ok();
    let is_new =
        |flow: &Flow| flow.browser().is_none() && visit.now < flow.started() + UNBOUND_FOR + SKEW;
    let pending = flow
        .filter(is_new)
        .ok_or_else(flow::expired)?
        .resume(visit.centre(), visit.now)
        .await?;
    begin(visit, pending).await
}

async fn unsolicited(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Query {
        #[serde(rename = "providerId")]
        entity_id: String,
        shire: Option<String>,
        target: Option<String>,
    }
    let Query {
        entity_id,
        shire,
        target,
    } = visit.query()?;
    let given = |value: Option<String>| value.filter(|value| !value.is_empty());
    begin(
        visit,
        intake::unsolicited(
            visit.centre(),
            &entity_id,
            given(shire),
            given(target),
            visit.now,
        )
        .await?,
    )
    .await
}

async fn begin(visit: &Visit, pending: Pending) -> Reply {
    if let Some(signed_in) = visit.session().await? {
        return flow::advance(visit, pending, Some(signed_in)).await;
    }
    // Anyone can ask for a signed refusal, so those are rationed.
    let throttle = &visit.centre().login_throttle;
    throttle.admit_request(visit.address(), visit.now)?;
    let step = signin::next_step(visit.centre(), &pending, None, visit.now).await?;
    if let Step::Answer(_) = step {
        throttle.count_fruitless_request(visit.address(), visit.now);
    }
    flow::go_to(visit, pending, None, step)
}
