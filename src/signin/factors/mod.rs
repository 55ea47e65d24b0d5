//! Second factors: passkeys, authenticator apps and recovery codes.
//!
//! They are `stored` on the account's entry, so a sign-in reads nothing more. Whoever has given the
//! password or a reset link of such an account is only [`Halfway`]. Passing the `challenge` makes
//! a [`Presented`], without which the account gets no session.

pub mod app;
mod challenge;
pub mod passkey;
pub mod recovery;
mod stored;
mod throttle;

pub use self::{
    challenge::{FirstStep, Halfway, Presented, Receipt, Response, is_missing, require},
    stored::{Factor, Kind, Tested, all, list, remove},
    throttle::Limits,
};
