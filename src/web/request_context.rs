//! One request, with all that a handler needs to answer it.

use std::{cell::Cell, net::IpAddr, sync::Arc, time::Duration};

use actix_web::{
    HttpRequest,
    http::header,
    web::{Bytes, Payload},
};
use serde::de::DeserializeOwned;
use tokio::sync::OwnedSemaphorePermit;

use super::{Site, client, cookies::Cookies};
use crate::{
    accounts::Accounts,
    authn::Authn,
    base::{
        bytes,
        clock::{self, Time},
        failure::{Failure, Result},
    },
    lifecycle::Lifecycle,
    parties::Parties,
    portal::Portal,
    provisioning::Provisioning,
    services::core::Core,
    sso::Sso,
};

const BODY_TIMEOUT: Duration = Duration::from_secs(30);

/// The size from which a body counts against the site's budget. Ordinary forms and signed requests
/// are smaller, so they are never refused for lack of room.
const SMALL_BODY: usize = 32 << 10;

pub struct RequestContext {
    pub(super) site: Arc<Site>,
    pub request: HttpRequest,
    payload: Cell<Option<Payload>>,
    /// The share of the site's memory budget that a large body holds.
    body_permit: Cell<Option<OwnedSemaphorePermit>>,
    pub cookies: Cookies,
    pub now: Time,
    /// A random ID that ties an error page to its log lines.
    pub reference: String,
}

impl RequestContext {
    pub fn new(site: Arc<Site>, request: HttpRequest, payload: Payload) -> Self {
        Self {
            cookies: Cookies::new(&request, site.app.core.config.is_https()),
            site,
            request,
            payload: Cell::new(Some(payload)),
            body_permit: Cell::default(),
            now: clock::now(),
            reference: bytes::hex(&bytes::random::<6>()),
        }
    }

    pub fn core(&self) -> &Arc<Core> {
        &self.site.app.core
    }

    pub fn accounts(&self) -> &Arc<Accounts> {
        &self.site.app.accounts
    }

    pub fn parties(&self) -> &Arc<Parties> {
        &self.site.app.parties
    }

    pub fn authn(&self) -> &Arc<Authn> {
        &self.site.app.authn
    }

    pub fn sso(&self) -> &Arc<Sso> {
        &self.site.app.sso
    }

    pub fn portal(&self) -> &Arc<Portal> {
        &self.site.app.portal
    }

    pub fn provisioning(&self) -> &Arc<Provisioning> {
        &self.site.app.provisioning
    }

    pub fn lifecycle(&self) -> &Arc<Lifecycle> {
        &self.site.app.lifecycle
    }

    pub fn address(&self) -> IpAddr {
        client::address(&self.request, &self.core().config.http)
    }

    pub fn header(&self, name: impl header::AsHeaderName) -> Option<&str> {
        self.request.headers().get(name)?.to_str().ok()
    }

    /// Returns the part of the path that matched `{name}` in the route.
    pub fn path_param(&self, name: &str) -> &str {
        self.request.match_info().query(name)
    }

    pub fn query<T: DeserializeOwned>(&self) -> Result<T> {
        serde_urlencoded::from_str(self.request.query_string()).map_err(|error| {
            Failure::unreadable(error, "This link is incomplete or damaged. If it came by mail, copy all of it into the address bar, since mail programs can break a long link, or ask for a new one. Otherwise, please start again from where you came.")
        })
    }

    /// Reads the body with no CSRF check. This is only for messages from other sites.
    pub async fn unchecked_body(&self, limit_in_mib: usize) -> Result<Bytes> {
        let payload = self
            .payload
            .take()
            .ok_or_else(|| anyhow::anyhow!("the body was read twice"))?;
        let limit = limit_in_mib << 20;
        let declared = self
            .header(header::CONTENT_LENGTH)
            .and_then(|length| length.parse().ok());
        if let size @ SMALL_BODY.. = declared.unwrap_or(limit).min(limit) {
            let permit = self
                .site
                .body_budget
                .clone()
                .try_acquire_many_owned(u32::try_from(size).unwrap_or(u32::MAX));
            self.body_permit.set(Some(permit.map_err(|_| {
                Failure::Unavailable("too many large forms are on their way".into())
            })?));
        }
        match tokio::time::timeout(BODY_TIMEOUT, payload.to_bytes_limited(limit)).await {
            Ok(Ok(Ok(body))) => Ok(body),
            Ok(Err(_)) => Err(Failure::TooLarge(format!(
                "What was sent is over the limit of {limit_in_mib} MiB."
            ))),
            _ => Err(Failure::invalid(
                "What was sent did not arrive whole. Please try again.",
            )),
        }
    }
}
