//! Coaching for people who are new to the facilities.
//!
//! If the `faq` does not help, a novice writes a letter of intent, which opens a `case`. A manager
//! gives it to one of the coaches (`people`), and it goes through its `steps`. Cases are kept in
//! the `store`, and `cases` shows each role its part of them. What only a beamline expert knows, a
//! coach asks in `questions`; facilities register those `experts`.

mod case;
pub mod cases;
pub mod experts;
pub mod faq;
pub mod people;
pub mod questions;
pub mod steps;
mod store;

pub use self::case::{Letter, Reply};
