//! Making and changing accounts.

mod claims;
mod manage;
pub mod password;
pub mod rules;
mod summary;

pub use self::{
    manage::{NewAccount, add, create, find, list, set_status},
    summary::Summary,
};
