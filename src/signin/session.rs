//! A session at the centre. It lives in the browser, sealed; the directory can only end it.

use serde::{Deserialize, Serialize};

use crate::{
    bytes,
    centre::Centre,
    clock::Time,
    config::SessionSettings,
    directory::{Account, AccountId, Fact, Record, Status},
    failure::Result,
    seal::Sealed,
};

const FINISHED_FLOWS_KEPT: usize = 8;

#[derive(Clone, Serialize, Deserialize)]
pub struct Session {
    pub(super) id: String,
    pub account: AccountId,
    /// A digest of the account's password and epoch: changing either ends the session.
    stamp: String,
    #[serde(with = "chrono::serde::ts_seconds")]
    pub authenticated_at: Time,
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
        let holds =
            |account: &Account| account.status == Status::Active && stamp(account) == self.stamp;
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

    pub(super) fn note_finished(&mut self, flow: &str) {
        self.finished_flows.retain(|finished| finished != flow);
        self.finished_flows.insert(0, flow.to_owned());
        self.finished_flows.truncate(FINISHED_FLOWS_KEPT);
    }
}

impl SignedIn {
    /// For a person who has just proved who they are.
    ///
    /// Their own session in this browser goes on, so that one logout ends it all. Another's ends.
    pub async fn start(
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
            terms: None,
            finished_flows: Vec::new(),
        };
        match previous {
            Some(own) if own.account == account.id => {
                session = Session {
                    authenticated_at: now,
                    ..own
                }
            }
            Some(other) => end(centre, &other.id, now).await?,
            None => {}
        }
        Ok(Self { session, account })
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

fn stamp(account: &Account) -> String {
    let mut hashes: Vec<&[u8]> = account.password_hashes.iter().map(Vec::as_slice).collect();
    hashes.sort_unstable();
    let epoch = account.session_epoch.as_deref().unwrap_or_default();
    bytes::fingerprint([epoch.as_bytes()].into_iter().chain(hashes))
}
