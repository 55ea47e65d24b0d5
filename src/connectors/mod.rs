//! Data repositories that speak no SAML, or need an account before the first login.
//!
//! `hand_off` signs people in by token, and pushes users to a first-party service. `dataverse`
//! provisions opt-in groups. A delivery is a task of the queue that names only what it is about:
//! each attempt reads how things are now, so repeating one does no harm. A change asks for its
//! delivery at once, and an hourly sweep finds what that has missed, such as a change by LDAP.

pub mod dataverse;
pub mod hand_off;
mod rules;
mod store;

use std::sync::{Arc, Mutex};

use self::{
    dataverse::{membership, provision},
    hand_off::{Link, push},
};
use crate::{
    audit::Actor,
    centre::Centre,
    clock::{self, Span, Time},
    directory::{Account, AccountId},
    failure::Result,
    sync::{Current, lock},
};

const SWEEP_EVERY: Span = Span::hours(1);
/// How long a delivery is tried for. The sweep begins it again if it is still needed.
const PATIENCE: Span = Span::days(30);

/// What this process keeps.
#[derive(Default)]
pub struct Connectors {
    first_party: Current<Vec<Link>>,
    swept: Mutex<Option<Time>>,
    dataverse_turns: dataverse::Turns,
}

impl Connectors {
    /// The services that the terms of use name, sorted. Every sign-in asks, so this reads nothing.
    pub fn first_party(&self) -> Arc<Vec<Link>> {
        self.first_party.get()
    }
}

/// An administrator at work. What they can do stands beside what it is done to.
pub struct Manager<'a> {
    pub centre: &'a Arc<Centre>,
    pub actor: Actor,
    pub now: Time,
}

impl<'a> Manager<'a> {
    pub fn command_line(centre: &'a Arc<Centre>, now: Time) -> Self {
        let actor = Actor::command_line();
        Self { centre, actor, now }
    }
}

/// From 4 seconds to 17 minutes.
fn pause(attempt: u32) -> Span {
    Span::seconds(2 << attempt.min(9))
}

pub async fn refresh(centre: &Centre) -> Result<()> {
    let first_party = hand_off::links(centre, |settings| settings.first_party).await?;
    centre.connectors.first_party.set(first_party);
    Ok(())
}

pub async fn sweep_if_due(centre: &Centre, now: Time) -> Result<()> {
    let swept = *lock(&centre.connectors.swept);
    if swept.is_none_or(|swept| swept + SWEEP_EVERY <= now) {
        provision::sweep(centre, now).await?;
        push::sweep(centre, now).await?;
        *lock(&centre.connectors.swept) = Some(now);
    }
    Ok(())
}

pub async fn account_changed(centre: &Centre, before: &Account, after: &Account) {
    let shared = |it: &Account| {
        let names = [&it.given_name, &it.surname, &it.display_name].map(Clone::clone);
        let rest = (it.username.clone(), it.mail.clone(), it.affiliation.clone());
        (it.status, names, rest)
    };
    if shared(before) != shared(after) {
        deliver_soon(centre, &after.id).await;
    }
}

/// Queues whatever may have to be sent about this account.
pub async fn deliver_soon(centre: &Centre, account: &AccountId) {
    let now = clock::now();
    leave_to_sweep(Box::pin(push::request(centre, account, now)).await);
    match membership::accepted_by(centre, account).await {
        Ok(groups) => provision::request(centre, groups).await,
        Err(failure) => leave_to_sweep(Err(failure)),
    }
}

/// The change itself is made, so a failure here must not seem to undo it.
fn leave_to_sweep(queued: Result<()>) {
    if let Err(failure) = queued {
        let cause = failure.to_string();
        tracing::warn!(cause, "a delivery is left to the next sweep");
    }
}
