//! Data repositories: their endpoints, and their administration.

mod groups;
mod hand_off;
mod memberships;
mod services;
mod targets;

use crate::{
    connectors::Manager,
    web::{Visit, dispatch::Routes, staff::Staff},
};

pub fn add(routes: &mut Routes) {
    hand_off::add(routes);
    services::add(routes);
    targets::add(routes);
    groups::add(routes);
    memberships::add(routes);
}

fn manager<'a>(visit: &'a Visit, staff: &Staff) -> Manager<'a> {
    Manager {
        centre: visit.centre(),
        actor: staff.actor(),
        now: visit.now,
    }
}

fn part<'a>(visit: &'a Visit, name: &str) -> &'a str {
    visit.request.match_info().query(name)
}

/// The name of a sentence in the template, so that a link cannot put words on the page.
fn done(visit: &Visit) -> &str {
    let query = visit.request.query_string();
    query.strip_prefix("done=").unwrap_or_default()
}
