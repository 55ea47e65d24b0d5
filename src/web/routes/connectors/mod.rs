//! Data repositories: their endpoints, and their administration.

mod hand_off;
mod services;

use crate::web::{Visit, dispatch::Routes};

pub fn add(routes: &mut Routes) {
    hand_off::add(routes);
    services::add(routes);
}

fn part<'a>(visit: &'a Visit, name: &str) -> &'a str {
    visit.request.match_info().query(name)
}

/// The name of a sentence in the template, so that a link cannot put words on the page.
fn done(visit: &Visit) -> &str {
    let query = visit.request.query_string();
    query.strip_prefix("done=").unwrap_or_default()
}
