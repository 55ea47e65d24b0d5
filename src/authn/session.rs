//! A session at the centre. It lives in the browser, sealed; the directory can only end it.

use serde::{Deserialize, Serialize};

use super::{
    Authenticated, Strength,
    authenticated::Method,
    credentials::stamp,
    factors::{NewFactor, VerifiedFactor},
};
use crate::{
    accounts::terms,
    base::{
        bytes,
        clock::{Span, Time},
        config::SessionSettings,
        crypto::seal::Sealed,
        failure::Result,
    },
    directory::{Account, AccountId, Fact, Record, Status},
    services::core::Core,
};

const MAX_FINISHED_FLOWS: usize = 8;
/// How long factors can be changed after one was presented, or after a first one was allowed.
const FACTORS_UNLOCKED_FOR: Span = Span::minutes(15);

#[derive(Clone, Serialize, Deserialize)]
pub struct Session {
    id: String,
    pub account: AccountId,
    /// A digest of the account's password and epoch: changing either ends the session.
    stamp: String,
    #[serde(with = "chrono::serde::ts_seconds")]
    pub authenticated_at: Time,
    /// When a second factor was last presented.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    factor_at: Option<Time>,
    /// How the session began. Version 1 wrote only `passwordless`.
    #[serde(default)]
    method: Option<Method>,
    /// Whether the login had no password. It is still written, so that a version 1 node asserts no
    /// password that was not given.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    passwordless: bool,
    /// When the person was allowed to enrol a first factor.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    first_factor_allowed_at: Option<Time>,
    /// The version of the terms that the account is known to have accepted.
    terms: Option<String>,
    /// The IDs of the latest finished sign-ins, so that the Back button does not send a response
    /// twice.
    finished_flows: Vec<String>,
}

impl Sealed for Session {
    const PURPOSE: &'static str = "session/1";
}

/// A session that the directory has just confirmed, with its account as that is now.
#[non_exhaustive]
pub struct SignedIn {
    pub session: Session,
    pub account: Account,
}

/// The record that revokes a session, and so every copy of its cookie. It does not say whose
/// session it was.
#[derive(Serialize, Deserialize)]
struct EndedSession {
    id: String,
    until: Time,
}

impl Record for EndedSession {
    const KIND: &'static str = "ended-session";

    fn id(&self) -> String {
        self.id.clone()
    }

    fn expires(&self) -> Option<Time> {
        Some(self.until)
    }

    fn lookups(&self) -> Vec<String> {
        vec![Self::lookup(&self.id())]
    }
}

impl Fact for EndedSession {}

impl Session {
    pub fn id(&self) -> &str {
        &self.id
    }

    fn method(&self) -> Method {
        // Version 1 did not tell a factor given at login from one given later; `factor_at` has both.
        let of_version_1 = if self.passwordless {
            Method::Passkey
        } else {
            Method::Password
        };
        self.method.unwrap_or(of_version_1)
    }

    pub fn ends_at(&self, settings: &SessionSettings) -> Time {
        self.authenticated_at + settings.lifetime.0
    }

    /// Returns when the cookie expires if it is not used again.
    pub fn idles_at(&self, settings: &SessionSettings, now: Time) -> Time {
        self.ends_at(settings).min(now + settings.idle.0)
    }

    /// Checks the session against the directory, and returns `None` if it has ended.
    pub async fn confirm(self, core: &Core, now: Time) -> Result<Option<SignedIn>> {
        if self.ends_at(&core.config.session) <= now {
            return Ok(None);
        }
        let directory = &core.directory;
        let (mut account, has_ended) = directory
            .account_and_fact::<EndedSession>(&self.account, &self.id)
            .await?;
        if has_ended {
            return Ok(None);
        }
        let holds = |account: &Account| self.holds_for(account);
        // The session may have begun on a node that is a moment ahead of this one.
        if !account.as_ref().is_some_and(holds) && directory.cluster().is_some() {
            directory.catch_up().await;
            account = directory.account(&self.account).await?;
        }
        Ok(account.filter(holds).map(|account| SignedIn {
            session: self,
            account,
        }))
    }

    /// Returns whether the session is still valid for the account as that is now.
    pub fn holds_for(&self, account: &Account) -> bool {
        account.status == Status::Active
            && stamp(account) == self.stamp
            && (self.factor_at.is_some() || !account.has_factor())
    }

    pub fn has_finished(&self, flow: &str) -> bool {
        self.finished_flows.iter().any(|finished| finished == flow)
    }

    pub fn note_finished(&mut self, flow: &str) {
        self.finished_flows.retain(|finished| finished != flow);
        self.finished_flows.insert(0, flow.to_owned());
        self.finished_flows.truncate(MAX_FINISHED_FLOWS);
    }
}

impl SignedIn {
    /// Starts a session. The person's own `previous` session in this browser goes on, so that one
    /// logout ends both; anyone else's ends.
    pub async fn start(
        core: &Core,
        Authenticated {
            account,
            method,
            at,
        }: Authenticated,
        previous: Option<Session>,
        now: Time,
    ) -> Result<Self> {
        let previous = match previous {
            Some(previous) => previous
                .confirm(core, now)
                .await?
                .map(|signed_in| signed_in.session),
            None => None,
        };
        let mut session = Session {
            id: bytes::random_id(),
            account: account.id.clone(),
            stamp: stamp(&account),
            authenticated_at: at,
            factor_at: method.strength().multi_factor.then_some(now),
            method: Some(method),
            passwordless: !method.strength().password,
            first_factor_allowed_at: None,
            terms: None,
            finished_flows: Vec::new(),
        };
        match previous {
            Some(own) if own.account == account.id => {
                session = Session {
                    id: own.id,
                    terms: own.terms,
                    finished_flows: own.finished_flows,
                    ..session
                }
            }
            Some(other) => end(core, &other.id, now).await?,
            None => {}
        }
        Ok(Self { session, account })
    }

    pub fn is_multi_factor(&self) -> bool {
        self.session.factor_at.is_some() && self.account.has_factor()
    }

    /// Returns the strength of the login's method, together with any factor presented since.
    pub fn strength(&self) -> Strength {
        Strength {
            multi_factor: self.is_multi_factor(),
            ..self.session.method().strength()
        }
    }

    /// Returns whether the account has yet to accept this version of the terms. An acceptance is
    /// noted in the session, which spares later sign-ins the directory read.
    pub async fn owes_terms(&mut self, core: &Core, version: &str) -> Result<bool> {
        if self.session.terms.as_deref() != Some(version) {
            if !terms::is_accepted(core, &self.account.id, version).await? {
                return Ok(true);
            }
            self.session.terms = Some(version.to_owned());
        }
        Ok(false)
    }

    pub fn may_change_factors(&self, now: Time) -> bool {
        let unlocked_at = match self.account.has_factor() {
            true => self.session.factor_at,
            false => self.session.first_factor_allowed_at,
        };
        unlocked_at.is_some_and(|at| now < at + FACTORS_UNLOCKED_FOR)
    }

    /// Allows the person to enrol a first factor. They must have shown more than the password: a
    /// mailed link, or the operator's.
    pub fn allow_first_factor(&mut self, now: Time) {
        self.session.first_factor_allowed_at = Some(now);
    }

    pub fn note_first_factor(&mut self, _: &NewFactor, now: Time) {
        self.session.first_factor_allowed_at = None;
        self.session.factor_at = Some(now);
    }

    pub fn note_factor(&mut self, verified: &VerifiedFactor, now: Time) {
        if verified.account().id == self.account.id {
            self.session.factor_at = Some(now);
        }
    }

    /// Keeps this session valid after it has made a change that ends all of the account's sessions.
    pub fn outlive_change(&mut self, changed: Account) {
        self.session.stamp = stamp(&changed);
        self.account = changed;
    }
}

/// Revokes the session with this ID.
pub async fn end(core: &Core, id: &str, now: Time) -> Result<()> {
    let ended = EndedSession {
        id: id.to_owned(),
        // Counted from now: a copy of the cookie may hold a later login than this one.
        until: now + core.config.session.lifetime.0,
    };
    core.directory.add_fact(&ended).await
}
