//! The handlers. Each file lists its own paths.

mod account;
mod admin;
mod affiliations;
mod cluster;
mod connectors;
mod consent;
mod facilities;
mod federation;
mod flow;
mod info;
mod login;
mod logout;
mod office;
mod registration;
mod self_service;
mod setup;
mod sso;

use super::dispatch::Routes;

pub fn add(routes: &mut Routes) {
    sso::add(routes);
    login::add(routes);
    consent::add(routes);
    logout::add(routes);
    account::add(routes);
    registration::add(routes);
    self_service::add(routes);
    office::add(routes);
    admin::add(routes);
    affiliations::add(routes);
    facilities::add(routes);
    federation::add(routes);
    connectors::add(routes);
    cluster::add(routes);
    setup::add(routes);
    info::add(routes);
}
