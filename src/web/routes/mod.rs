//! The handlers. Each file lists its own paths.

mod account;
mod admin;
mod affiliations;
mod cluster;
mod coaching;
mod consent;
mod facilities;
mod factors;
mod federation;
mod forms;
mod hand_off;
mod info;
mod login;
mod logout;
mod looks;
mod merge;
mod mfa_prompt;
mod office;
mod passkey;
mod post_auth;
mod proposals;
mod provisioning;
mod referees;
mod registration;
mod resume;
mod saml;
mod self_service;
mod setup;
mod sign_in;

use super::dispatch::Routes;

pub fn add(routes: &mut Routes) {
    saml::add(routes);
    hand_off::add(routes);
    login::add(routes);
    factors::add(routes);
    consent::add(routes);
    logout::add(routes);
    account::add(routes);
    registration::add(routes);
    self_service::add(routes);
    office::add(routes);
    proposals::add(routes);
    admin::add(routes);
    merge::add(routes);
    affiliations::add(routes);
    coaching::add(routes);
    referees::add(routes);
    looks::add(routes);
    facilities::add(routes);
    federation::add(routes);
    provisioning::add(routes);
    cluster::add(routes);
    setup::add(routes);
    info::add(routes);
}
