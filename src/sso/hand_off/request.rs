//! A sign-in to a service, from its link to the form that the browser posts there.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Profile, recent, token, user_id};
use crate::{
    base::{
        clock::Time,
        failure::{Failure, Result},
    },
    directory::Account,
    parties::{RelyingParty, service::Service},
    services::core::Core,
    sso::{
        consent::ConsentedRelease,
        release::{Attribute, Release},
    },
};

/// The limit on `State`, which is needed because the request travels in URLs.
const MAX_STATE_BYTES: usize = 4 << 10;

/// A request to sign in to a service. Tokens in people's browsers have the stored names of these
/// fields, so those cannot change.
#[derive(Clone, Serialize, Deserialize)]
pub struct Request {
    service: String,
    #[serde(rename = "acs_url")]
    token_url: String,
    /// The service's own state, which goes back to it with the token.
    #[serde(rename = "relay_state")]
    state: Option<String>,
}

/// A request with its service as that is now.
pub struct Resolved {
    pub(in crate::sso) request: Request,
    pub(in crate::sso) service: Service,
}

/// The form that the browser posts to the service.
#[derive(Serialize)]
pub struct Post {
    url: String,
    pair: TokenPair,
    state: Option<String>,
}

#[derive(Serialize)]
struct TokenPair {
    token: Uuid,
    user_id: Uuid,
}

/// Begins a sign-in to the service of this name.
pub async fn receive(core: &Core, name: &str, state: Option<String>) -> Result<Resolved> {
    if state.as_ref().is_some_and(|it| it.len() > MAX_STATE_BYTES) {
        return Err(Failure::TooLarge(
            "State is over the limit of 4 KiB.".into(),
        ));
    }
    let service = Service::enabled(core, name).await?;
    let request = Request {
        service: service.name.clone(),
        token_url: service.settings.token_url.to_string(),
        state,
    };
    Ok(Resolved { request, service })
}

impl Request {
    /// Looks the service up again. Fails if it has been disabled, or has moved, since the sign-in
    /// began.
    pub(in crate::sso) async fn resolve(self, core: &Core) -> Result<Resolved> {
        let service = Service::enabled(core, &self.service).await?;
        if service.settings.token_url.as_str() != self.token_url {
            return Err(RelyingParty::endpoint_changed());
        }
        Ok(Resolved {
            request: self,
            service,
        })
    }
}

impl Resolved {
    /// Returns the profile, which the service fetches once it has the token.
    pub(in crate::sso) async fn release(&self, core: &Core, account: &Account) -> Result<Release> {
        let profile = Profile::of(core, &self.service, account).await?;
        // Remembered consents have a digest of the labels, so those serve as the names.
        let attribute = |(label, value): (&str, &str)| Attribute {
            name: label.to_owned(),
            origin: None,
            label: label.to_owned(),
            values: vec![value.to_owned()],
        };
        Ok(Release {
            attributes: profile.labelled().map(attribute).collect(),
            subject: None,
        })
    }

    pub(in crate::sso) async fn respond(
        &self,
        core: &Core,
        account: &Account,
        _: ConsentedRelease,
        now: Time,
    ) -> Result<Post> {
        let Self { request, service } = self;
        recent::note(core, &account.id, now).await?;
        let keys = core.keys.current();
        let pair = TokenPair {
            token: token::issue(&keys, &token::Subject::of(service, account), now)?,
            user_id: user_id::of(&keys, &service.name, &account.id)?,
        };
        if core.config.privacy.log_facility_use {
            let (account, service) = (account.id.as_str(), service.name.as_str());
            tracing::info!(account, service, "token issued");
        }
        Ok(Post {
            url: request.token_url.clone(),
            pair,
            state: request.state.clone(),
        })
    }
}
