//! Soft registration.
//!
//! 1. `captcha` sets a challenge, which is spent by the first answer to it.
//! 2. `apply` checks the form, holds the username with an `unconfirmed` record, and mails a link.
//! 3. `confirm` makes the account, for someone who has the link and is also the applicant.
//!
//! Until then there is no account, and the mail address stays free for its owner. A known address
//! takes the same steps as a new one and only gets another mail, so the visitor learns nothing.

mod apply;
pub mod captcha;
mod confirm;
mod unconfirmed;
mod usernames;

pub use self::{
    apply::{Applicant, Application, apply},
    confirm::Confirmation,
    unconfirmed::LIFETIME,
};
use crate::{clock::Span, limiter::Limiter};

/// The allowances of a network are wide enough for a class of students behind one address.
pub struct Limits {
    captchas_by_network: Limiter,
    answers_by_network: Limiter,
    /// This node's own memory of which captchas have had their answer.
    answers_by_captcha: Limiter,
    /// A stored answer is a record until its captcha expires, so these two bound their number.
    /// They are apart, so that guessing uses up nothing that a person needs.
    right_answers: Limiter,
    stored_wrong_answers: Limiter,
    applications_by_network: Limiter,
    guesses_by_registration: Limiter,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            captchas_by_network: Limiter::new(120, Span::seconds(2)),
            answers_by_network: Limiter::new(60, Span::seconds(10)),
            answers_by_captcha: Limiter::new(1, captcha::LIFETIME),
            right_answers: Limiter::new(2000, Span::milliseconds(200)),
            stored_wrong_answers: Limiter::new(100, Span::seconds(2)),
            applications_by_network: Limiter::new(30, Span::minutes(10)),
            guesses_by_registration: Limiter::new(5, Span::minutes(5)),
        }
    }
}
