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
use crate::base::{clock::Span, rate_limit::RateLimiter};

/// The rate limits of registration. Those of a network allow for a class of students behind one
/// address.
pub struct Limits {
    captchas_by_network: RateLimiter,
    answers_by_network: RateLimiter,
    /// This node's own memory of which captchas have been answered.
    answers_by_captcha: RateLimiter,
    /// This limit and the next bound the stored answers, each of which is a record until its
    /// captcha expires. They are separate, so that guessing uses up nothing that a person needs.
    right_answers: RateLimiter,
    stored_wrong_answers: RateLimiter,
    applications_by_network: RateLimiter,
    guesses_by_registration: RateLimiter,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            captchas_by_network: RateLimiter::new(120, Span::seconds(2)),
            answers_by_network: RateLimiter::new(60, Span::seconds(10)),
            answers_by_captcha: RateLimiter::new(1, captcha::LIFETIME),
            right_answers: RateLimiter::new(2000, Span::milliseconds(200)),
            stored_wrong_answers: RateLimiter::new(100, Span::seconds(2)),
            applications_by_network: RateLimiter::new(30, Span::minutes(10)),
            guesses_by_registration: RateLimiter::new(5, Span::minutes(5)),
        }
    }
}
