//! Making and changing accounts.

mod claims;
pub mod factors;
mod manage;
pub mod notice;
pub mod password;
pub mod registration;
mod retire;
pub mod rules;
pub mod self_service;
pub mod staff;
mod summary;
pub mod transfer;

pub use self::{
    manage::{NewAccount, add, change, create, find, list, set_status},
    retire::retire,
    summary::Summary,
};
