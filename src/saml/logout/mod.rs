//! The messages of single logout (Core 3.7; Profiles 4.4). Only signed ones are trusted.

mod decrypt;
mod read;
mod write;

pub use read::{LogoutRequest, LogoutResponse};
pub use write::{LogoutStatus, LogoutWriter, Outbound};
