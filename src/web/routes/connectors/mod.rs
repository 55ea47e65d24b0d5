//! Data repositories: their endpoints, and their administration.

mod groups;
mod hand_off;
mod memberships;
mod services;
mod targets;

use crate::web::{RequestContext, dispatch::Routes};

pub fn add(routes: &mut Routes) {
    hand_off::add(routes);
    services::add(routes);
    targets::add(routes);
    groups::add(routes);
    memberships::add(routes);
}

fn part<'a>(ctx: &'a RequestContext, name: &str) -> &'a str {
    ctx.request.match_info().query(name)
}

/// The name of a sentence in the template, so that a link cannot put words on the page.
fn done(ctx: &RequestContext) -> &str {
    let query = ctx.request.query_string();
    query.strip_prefix("done=").unwrap_or_default()
}
