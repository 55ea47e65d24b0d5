//! The administration of accounts, and the pages on which people merge theirs.

mod account;
mod decisions;
mod lists;
pub(super) mod merge;

use crate::web::dispatch::Routes;

pub fn add(routes: &mut Routes) {
    lists::add(routes);
    account::add(routes);
    decisions::add(routes);
    merge::add(routes);
}
