//! Looking after one's own account.

mod address;
mod details;
mod news;
pub(super) mod recovery;
mod security;

use crate::web::dispatch::Routes;

pub fn add(routes: &mut Routes) {
    address::add(routes);
    details::add(routes);
    news::add(routes);
    recovery::add(routes);
    security::add(routes);
}
