//! A session at the centre. It lives in the browser, sealed; the directory can only end it.

use serde::{Deserialize, Serialize};

use super::{
    factors::{Presented, Tested},
    login,
    policy::Strength,
};
use crate::{
    accounts::password,
    bytes,
    centre::Centre,
    clock::{Span, Time},
    config::SessionSettings,
    directory::{Account, AccountId, Fact, Record, Status},
    failure::{Failure, Result},
    seal::Sealed,
};

const FINISHED_FLOWS_KEPT: usize = 8;
/// How long factors can be changed, after one was presented or the first was allowed.
const FACTORS_UNLOCKED_FOR: Span = Span::minutes(15);

#[derive(Clone, Serialize, Deserialize)]
pub struct Session {
    pub(super) id: String,
    pub account: AccountId,
    /// A digest of the account's password and epoch: changing either ends the session.
    stamp: String,
    #[serde(with = "chrono::serde::ts_seconds")]
    pub authenticated_at: Time,
    /// When a second factor was last presented.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    factor_at: Option<Time>,
    /// Begun with a passkey alone.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    passwordless: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    first_factor_allowed_at: Option<Time>,
    /// The version of the terms that the account is known to have accepted.
    pub(super) terms: Option<String>,
    /// So that the Back button does not send a response twice.
    pub(super) finished_flows: Vec<String>,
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

/// Makes every copy of a session's cookie worthless. It does not say whose session it was.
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
    pub fn ends_at(&self, settings: &SessionSettings) -> Time {
        self.authenticated_at + settings.lifetime.0
    }

    /// When the cookie expires if it is not used again.
    pub fn idles_at(&self, settings: &SessionSettings, now: Time) -> Time {
        self.ends_at(settings).min(now + settings.idle.0)
    }

    pub async fn confirm(self, centre: &Centre, now: Time) -> Result<Option<SignedIn>> {
        if self.ends_at(&centre.config.session) <= now {
            return Ok(None);
        }
        let directory = &centre.directory;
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

    pub fn holds_for(&self, account: &Account) -> bool {
        account.status == Status::Active
            && stamp(account) == self.stamp
            && (self.factor_at.is_some() || !account.has_factor())
    }

    pub(super) fn note_finished(&mut self, flow: &str) {
        self.finished_flows.retain(|finished| finished != flow);
        self.finished_flows.insert(0, flow.to_owned());
        self.finished_flows.truncate(FINISHED_FLOWS_KEPT);
    }
}

impl SignedIn {
    /// For a person who has just proved who they are, and has no second factor.
    pub async fn start(
        centre: &Centre,
        account: Account,
        previous: Option<Session>,
        now: Time,
    ) -> Result<Self> {
        if account.has_factor() {
            return Err(Failure::forbidden(
                "This account has a second factor. Please sign in with it.",
            ));
        }
        Self::begin(centre, account, previous, now).await
    }

    pub async fn start_with(
        centre: &Centre,
        presented: Presented,
        previous: Option<Session>,
        now: Time,
    ) -> Result<Self> {
        let mut signed_in = Self::begin(centre, presented.account, previous, now).await?;
        signed_in.session.authenticated_at = presented.since;
        signed_in.session.factor_at = Some(now);
        signed_in.session.passwordless = presented.passwordless;
        login::log_success(&signed_in.account);
        Ok(signed_in)
    }

    /// Their own session in this browser goes on, so that one logout ends it all. Another's ends.
    async fn begin(
        centre: &Centre,
        account: Account,
        previous: Option<Session>,
        now: Time,
    ) -> Result<Self> {
        let previous = match previous {
            Some(previous) => previous
                .confirm(centre, now)
                .await?
                .map(|signed_in| signed_in.session),
            None => None,
        };
        let mut session = Session {
            id: bytes::random_id(),
            account: account.id.clone(),
            stamp: stamp(&account),
            authenticated_at: now,
            factor_at: None,
            passwordless: false,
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
            Some(other) => end(centre, &other.id, now).await?,
            None => {}
        }
        Ok(Self { session, account })
    }

    pub fn is_multi_factor(&self) -> bool {
        self.session.factor_at.is_some() && self.account.has_factor()
    }

    pub(super) fn strength(&self) -> Strength {
        Strength {
            password: !self.session.passwordless,
            multi_factor: self.is_multi_factor(),
        }
    }

    pub fn may_change_factors(&self, now: Time) -> bool {
        let unlocked_at = match self.account.has_factor() {
            true => self.session.factor_at,
            false => self.session.first_factor_allowed_at,
        };
        unlocked_at.is_some_and(|at| now < at + FACTORS_UNLOCKED_FOR)
    }

    /// For someone who has shown more than the password: a mailed link, or the operator's.
    pub fn allow_first_factor(&mut self, now: Time) {
        self.session.first_factor_allowed_at = Some(now);
    }

    pub fn note_first_factor(&mut self, _: &Tested, now: Time) {
        self.session.first_factor_allowed_at = None;
        self.session.factor_at = Some(now);
    }

    pub fn note_factor(&mut self, presented: &Presented, now: Time) {
        if presented.account.id == self.account.id {
            self.session.factor_at = Some(now);
        }
    }

    /// Lets the session that made a change go on, where that change ends all others.
    pub fn outlive_change(&mut self, changed: Account) {
        self.session.stamp = stamp(&changed);
        self.account = changed;
    }
}

pub(super) async fn end(centre: &Centre, id: &str, now: Time) -> Result<()> {
    let ended = EndedSession {
        id: id.to_owned(),
        // Counted from now: a copy of the cookie may hold a later login than this one.
        until: now + centre.config.session.lifetime.0,
    };
    centre.directory.note(&ended).await
}

pub(super) fn stamp(account: &Account) -> String {
    password::stamp(
        account,
        account.session_epoch.as_deref().unwrap_or_default(),
    )
}
