//! Signing in by token: the repository's side of docs/operators/token-hand-off.md.

use actix_web::{
    HttpRequest, HttpResponse,
    http::header,
    web::{Data, Form},
};
use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use super::{Repository, or_refusal};
use crate::{
    base::{bytes, sync::lock},
    demo::facility::site::{Site, cookie, see_other},
    sso::hand_off::Profile,
};

const MAX_VISITORS: usize = 1000;

/// A session at the repository.
#[derive(Clone)]
pub struct Visitor {
    cookie: String,
    pub user_id: String,
    pub csrf: String,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct TokenForm {
    token: Uuid,
    user_id: Uuid,
}

#[derive(Deserialize)]
pub struct LogoutForm {
    #[serde(default)]
    csrf: String,
}

impl Repository {
    pub(super) fn visitor(&self, request: &HttpRequest) -> Option<Visitor> {
        let sent = cookie(request, &self.name)?;
        let visitors = lock(&self.visitors);
        visitors.iter().find(|it| it.cookie == sent).cloned()
    }

    /// Returns the session of a posted form, if its CSRF token is right.
    pub(super) fn visitor_of_form(&self, request: &HttpRequest, csrf: &str) -> Result<Visitor> {
        let is_theirs = |it: &Visitor| bytes::same_secret(it.csrf.as_bytes(), csrf.as_bytes());
        self.visitor(request)
            .filter(is_theirs)
            .context("The form has expired, or did not come from this site.")
    }

    async fn log_in(&self, form: &TokenForm) -> Result<HttpResponse> {
        let (base, _) = self.credentials().await?;
        let url = format!("{base}/api/token/verify");
        let status = self.call("POST", &url, Some(json!(form))).await?.status;
        ensure!(
            status == 200,
            "The centre did not confirm this sign-in ({status})."
        );
        let url = format!("{base}/api/user/id/{}", form.user_id);
        let profile = serde_json::from_slice::<Profile>(&self.call("GET", &url, None).await?.body);
        let profile = profile.context("The centre gave no profile.")?;
        let visitor = Visitor {
            cookie: bytes::random_id(),
            user_id: profile.user_id.clone(),
            csrf: bytes::random_id(),
        };
        let is_new = self.catalogue.change(|it| Ok(it.upsert_user(profile)))?;
        let mut response = see_other(if is_new {
            "/repository?welcome"
        } else {
            "/repository"
        });
        let cookie = format!(
            "{}={}; Path=/repository; HttpOnly; SameSite=Lax",
            self.name, visitor.cookie
        );
        response
            .headers_mut()
            .insert(header::SET_COOKIE, cookie.parse()?);
        let mut visitors = lock(&self.visitors);
        visitors.push_front(visitor);
        visitors.truncate(MAX_VISITORS);
        Ok(response)
    }
}

pub async fn begin(site: Data<Site>, repository: Data<Repository>) -> HttpResponse {
    let go = |(base, _)| see_other(&format!("{base}/ar/Account/LogOn?IdrpLogin=true"));
    or_refusal(&site, repository.credentials().await.map(go))
}

pub async fn receive(
    site: Data<Site>,
    repository: Data<Repository>,
    form: Form<TokenForm>,
) -> HttpResponse {
    or_refusal(&site, repository.log_in(&form).await)
}

pub async fn end(
    site: Data<Site>,
    repository: Data<Repository>,
    request: HttpRequest,
    form: Form<LogoutForm>,
) -> HttpResponse {
    let leave = |visitor: Visitor| {
        lock(&repository.visitors).retain(|it| it.cookie != visitor.cookie);
        see_other("/repository")
    };
    or_refusal(
        &site,
        repository.visitor_of_form(&request, &form.csrf).map(leave),
    )
}
