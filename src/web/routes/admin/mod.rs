//! The administration of accounts.

mod account;
mod duplicates;
mod lists;

use crate::web::dispatch::Routes;

pub fn add(routes: &mut Routes) {
    lists::add(routes);
    account::add(routes);
    duplicates::add(routes);
}
