//! A sign-in in progress, and the token that carries it from page to page.

use serde::{Deserialize, Serialize};

use crate::{
    authn::{Session, Strength},
    base::{
        bytes,
        clock::{Span, Time},
        crypto::seal::Sealed,
        failure::Result,
    },
    parties::RelyingParty,
    services::core::Core,
    sso::{
        Sso,
        protocol::{ProtocolRequest, Resolved},
        requirements::Requirements,
    },
};

/// How long a sign-in may take. It allows for being called away from the login page.
const LIFETIME: Span = Span::hours(2);

/// A sign-in as it travels, sealed, in the `flow` parameter of URLs and forms.
#[derive(Serialize, Deserialize)]
pub struct AuthRequest {
    #[serde(flatten)]
    progress: Progress,
    #[serde(flatten)]
    protocol: ProtocolRequest,
}

impl Sealed for AuthRequest {
    const PURPOSE: &'static str = "flow/1";
}

/// The engine's own part of an [`AuthRequest`].
#[derive(Clone, Serialize, Deserialize)]
struct Progress {
    id: String,
    #[serde(with = "chrono::serde::ts_seconds")]
    started: Time,
    /// The browser that the sign-in belongs to, once we have seen its cookies.
    browser: Option<String>,
    /// The session that the person logged in to during this sign-in.
    logged_in: Option<String>,
}

/// A sign-in in progress, with its relying party as that is now.
pub struct SignIn {
    progress: Progress,
    pub party: RelyingParty,
    pub(super) requirements: Requirements,
    pub(super) protocol: Resolved,
}

impl AuthRequest {
    pub fn browser(&self) -> Option<&str> {
        self.progress.browser.as_deref()
    }

    pub fn started(&self) -> Time {
        self.progress.started
    }

    /// Resumes the sign-in by resolving its relying party again. Fails if that can no longer be
    /// served.
    pub async fn resume(self, sso: &Sso, now: Time) -> Result<SignIn> {
        Ok(SignIn::of(
            self.progress,
            self.protocol.resolve(sso, now).await?,
        ))
    }
}

impl SignIn {
    /// Begins a sign-in with a request that its protocol has checked.
    pub fn begin(request: impl Into<Resolved>, now: Time) -> Self {
        let progress = Progress {
            id: bytes::base64url(&bytes::random::<9>()),
            started: now,
            browser: None,
            logged_in: None,
        };
        Self::of(progress, request.into())
    }

    fn of(progress: Progress, protocol: Resolved) -> Self {
        Self {
            progress,
            party: protocol.relying_party(),
            requirements: protocol.requirements(),
            protocol,
        }
    }

    /// Seals the sign-in as an [`AuthRequest`].
    pub fn token(&self, core: &Core) -> Result<String> {
        let request = AuthRequest {
            progress: self.progress.clone(),
            protocol: self.protocol.request(),
        };
        core.seal(&request, self.progress.started + LIFETIME)
    }

    pub fn bind_to(&mut self, browser: String) {
        self.progress.browser = Some(browser);
    }

    pub fn note_login(&mut self, session: &Session) {
        self.progress.logged_in = Some(session.id().to_owned());
    }

    /// Returns whether the person logged in to this session during this sign-in.
    pub(super) fn saw_login_to(&self, session: &Session) -> bool {
        self.progress.logged_in.as_deref() == Some(session.id())
    }

    /// Returns whether a passkey alone can meet the request, with no password.
    pub fn accepts_passwordless(&self) -> bool {
        self.requirements.accepts(Strength::PASSKEY)
    }

    pub(super) fn finish_in(&self, session: &mut Session) {
        session.note_finished(&self.progress.id);
    }

    pub fn was_finished_in(&self, session: &Session) -> bool {
        session.has_finished(&self.progress.id)
    }
}
