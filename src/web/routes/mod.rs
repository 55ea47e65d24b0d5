//! The handlers. Each file lists its own paths.

mod account;
mod consent;
mod flow;
mod info;
mod login;
mod logout;
mod sso;

use super::dispatch::Routes;

pub fn add(routes: &mut Routes) {
    sso::add(routes);
    login::add(routes);
    consent::add(routes);
    logout::add(routes);
    account::add(routes);
    info::add(routes);
}
