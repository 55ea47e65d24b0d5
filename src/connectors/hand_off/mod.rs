//! Token hand-off, as in the appendix of NFFA-Europe's deliverable D8.3.
//!
//! A sign-in to a [`Service`] takes the same steps as one to a facility, and ends in a [`Pair`]
//! in place of an assertion. The service then calls the `api`. Both the `token` and the `user_id`
//! carry all that is needed to check them, so nothing stored ties a person to the service.

pub mod api;
pub mod manage;
mod profile;
pub mod push;
mod recent;
mod service;
mod token;
mod user_id;

use serde::Serialize;
use uuid::Uuid;

pub use self::{
    profile::Profile,
    service::{Link, Service, links, title_by_key},
};
use crate::{centre::Centre, clock::Time, directory::Account, failure::Result};

/// What the browser posts to the service.
#[derive(Serialize)]
pub struct Pair {
    pub token: Uuid,
    pub user_id: Uuid,
}

/// For a person who has agreed to it.
pub async fn issue(
    centre: &Centre,
    service: &Service,
    account: &Account,
    now: Time,
) -> Result<Pair> {
    recent::note(centre, &account.id, now).await?;
    let keys = centre.keys.current();
    Ok(Pair {
        token: token::issue(&keys, &token::Subject::of(service, account), now)?,
        user_id: user_id::of(&keys, &service.name, &account.id)?,
    })
}
