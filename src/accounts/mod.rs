//! The account itself: its rules, its password, the terms that it accepts, and how it is changed.

pub mod last_admin;
mod lock;
mod manage;
pub mod notice;
pub mod orcid;
pub mod password;
pub mod reservation;
pub mod rules;
mod summary;
pub mod terms;

use std::sync::Arc;

use futures_util::future::BoxFuture;

pub use self::{
    last_admin::require_another_admin,
    lock::exclusively,
    manage::{NewAccount, add, create, existing, find, list, set_status, update},
    summary::Summary,
};
use crate::{
    base::sync::Current,
    directory::{Account, AccountId},
    services::core::Core,
};

/// The state that functions on accounts share.
pub struct Accounts {
    pub core: Arc<Core>,
    /// The first-party services that the terms name, sorted. They are cached, because every sign-in
    /// needs them.
    pub first_party: Current<Vec<terms::ServiceLink>>,
    observer: Box<dyn Observer>,
}

/// The hooks by which a higher layer learns of a change to an account. They run after the change is
/// stored, so they cannot fail.
pub trait Observer: Send + Sync {
    fn account_changed<'a>(
        &self,
        core: &'a Core,
        before: &'a Account,
        after: &'a Account,
    ) -> BoxFuture<'a, ()>;

    /// Is called when the account has accepted terms that name a first-party service.
    fn first_party_accepted<'a>(&self, core: &'a Core, account: &'a AccountId)
    -> BoxFuture<'a, ()>;
}

impl Accounts {
    pub fn new(core: &Arc<Core>, observer: impl Observer + 'static) -> Self {
        Self {
            core: core.clone(),
            first_party: Current::default(),
            observer: Box::new(observer),
        }
    }
}
