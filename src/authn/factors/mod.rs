//! Second factors: passkeys, authenticator apps and recovery codes.
//!
//! They are `stored` on the account's entry, so a sign-in reads nothing more. Whoever has given the
//! password or a reset link of such an account is only [`MfaPending`]. Passing the `challenge`
//! makes a [`VerifiedFactor`], without which the account gets no session.

pub mod app;
mod challenge;
mod first_step;
pub mod passkey;
pub mod recovery;
mod stored;
mod throttle;

pub use self::{
    challenge::{MfaPending, Receipt, Response, VerifiedFactor, is_missing, require},
    first_step::FirstStep,
    stored::{Factor, Kind, NewFactor, all, list, remove},
    throttle::Limits,
};
