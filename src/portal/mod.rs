//! The services that sit on top of the login.

pub mod coaching;
pub mod personal;
pub mod proposals;
pub mod referees;
mod revise;
mod typed;
