//! The sign-in engine. It knows a relying party, a protocol request and a signed-in person, and no
//! protocol's types.
//!
//! `next_step` decides, with no I/O. `advance` carries the decision out.

mod advance;
mod next_step;
mod request;

pub use self::{
    advance::{Decision, Person, Step, advance, decide, decline_enrolment},
    request::{AuthRequest, SignIn},
};
