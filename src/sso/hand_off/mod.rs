//! The token hand-off of the appendix of NFFA-Europe's deliverable D8.3, as a protocol of the
//! sign-in engine.
//!
//! A sign-in ends in a `token` and a `user_id`, which the browser posts to the service. The service
//! then calls the `api`. Both carry all that is needed to check them, so nothing stored ties a
//! person to the service.

pub mod api;
mod profile;
mod recent;
mod request;
mod token;
mod user_id;

pub use self::{
    profile::Profile,
    request::{Post, Request, Resolved, receive},
};
