//! The endpoints of the token hand-off: the NFFA portal's paths, below each service's base URL.

use actix_web::{
    HttpResponse,
    http::{StatusCode, header},
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use uuid::Uuid;

use super::sign_in;
use crate::{
    base::{
        failure::{Failure, Result},
        text,
    },
    provisioning::user_push,
    sso::{
        SignIn,
        hand_off::{self, api::Caller},
    },
    web::{Reply, RequestContext, dispatch::Routes, errors, form::MAX_FORM_MIB},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/services/{name}", begin)
        .get("/services/{name}/", begin)
        .get("/services/{name}/ar/Account/LogOn", begin)
        .post("/services/{name}/api/token/verify", verify)
        .get("/services/{name}/api/user/id/{user}", by_id)
        .post("/services/{name}/api/user/email/", by_mail)
        .post("/services/{name}/api/user/email", by_mail)
        .get("/services/{name}/api/user/not_received", not_received);
}

async fn begin(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Query {
        #[serde(rename = "State")]
        state: Option<String>,
    }
    let Query { state } = ctx.query()?;
    let request = hand_off::receive(ctx.core(), ctx.path_param("name"), state).await?;
    sign_in::advance(ctx, SignIn::begin(request, ctx.now), ctx.session().await?).await
}

async fn verify(ctx: &RequestContext) -> Reply {
    answer(ctx, async |caller| {
        let fields = Fields::read(ctx).await?;
        let token = guid("Token", fields.text("Token")?)?;
        let user_id = guid("UserId", fields.text("UserId")?)?;
        caller.verify(token, user_id, ctx.now).await?;
        Ok(json!({ "valid": true, "userId": user_id }))
    })
    .await
}

async fn by_id(ctx: &RequestContext) -> Reply {
    answer(ctx, async |caller| {
        let user_id = guid("userId", ctx.path_param("user"))?;
        caller.profile(user_id, ctx.now).await
    })
    .await
}

async fn by_mail(ctx: &RequestContext) -> Reply {
    answer(ctx, async |caller| {
        let fields = Fields::read(ctx).await?;
        caller.profile_by_mail(fields.text("Email")?).await
    })
    .await
}

async fn not_received(ctx: &RequestContext) -> Reply {
    answer(ctx, async |caller| {
        user_push::not_received(ctx.core(), caller).await
    })
    .await
}

/// Answers an API call in JSON, having checked the caller before anything else. A program is
/// calling, so refusals are JSON too.
async fn answer<T: Serialize>(
    ctx: &RequestContext,
    ask: impl AsyncFnOnce(&Caller<'_>) -> Result<T>,
) -> Reply {
    let authorization = ctx.header(header::AUTHORIZATION).unwrap_or_default();
    let secret = match authorization.split_once(' ') {
        Some((scheme, secret)) if scheme.eq_ignore_ascii_case("bearer") => secret.trim(),
        _ => "",
    };
    let (name, address) = (ctx.path_param("name"), ctx.address());
    let answered = match Caller::check(ctx.core(), name, address, secret).await {
        Ok(Some(caller)) => ask(&caller).await,
        Ok(None) => return Ok(unauthorised(ctx)),
        Err(failure) => Err(failure),
    };
    Ok(match answered {
        Ok(value) => HttpResponse::Ok().json(value),
        Err(failure) => errors::for_failure(refusal(ctx, &failure), &failure),
    })
}

fn refusal(ctx: &RequestContext, failure: &Failure) -> HttpResponse {
    let error = match failure {
        Failure::Unavailable(_) | Failure::Internal(_) => "The fault is on our side.".into(),
        failure => failure.to_string(),
    };
    HttpResponse::Ok().json(json!({ "error": error, "reference": ctx.reference }))
}

fn unauthorised(ctx: &RequestContext) -> HttpResponse {
    let (status, cause) = (401, "The service's secret is missing or wrong.");
    tracing::info!(status, cause, "request refused");
    let mut response = refusal(ctx, &Failure::forbidden(cause));
    *response.status_mut() = StatusCode::UNAUTHORIZED;
    let bearer = header::HeaderValue::from_static("Bearer");
    response
        .headers_mut()
        .insert(header::WWW_AUTHENTICATE, bearer);
    response
}

/// The fields of a body that is JSON or a form, with names in any letter case.
struct Fields(Map<String, Value>);

impl Fields {
    async fn read(ctx: &RequestContext) -> Result<Self> {
        let body = ctx.unchecked_body(MAX_FORM_MIB).await?;
        let body = text::decode(&body).map_err(|_| Failure::invalid("The body is not UTF-8."))?;
        if body.trim_start().starts_with('{') {
            let fields = serde_json::from_str(&body).map(Self);
            return fields.map_err(|_| Failure::invalid("The body is not valid JSON."));
        }
        let pairs = url::form_urlencoded::parse(body.as_bytes()).into_owned();
        Ok(Self(pairs.map(|(name, it)| (name, it.into())).collect()))
    }

    fn text(&self, wanted: &str) -> Result<&str> {
        let mut fields = self.0.iter();
        let found = fields.find(|(name, _)| name.eq_ignore_ascii_case(wanted));
        found
            .and_then(|(_, value)| value.as_str())
            .ok_or_else(|| Failure::invalid(format!("The body has no text named {wanted}.")))
    }
}

fn guid(name: &str, text: &str) -> Result<Uuid> {
    Uuid::try_parse(text.trim()).map_err(|_| Failure::invalid(format!("{name} is not a GUID.")))
}
