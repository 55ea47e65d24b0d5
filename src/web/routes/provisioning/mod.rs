//! Data repositories: their endpoints, and their administration.

mod groups;
mod memberships;
mod services;
mod dataverse;
mod updater;

use crate::web::{RequestContext, dispatch::Routes};

pub fn add(routes: &mut Routes) {
    updater::add(routes);
    services::add(routes);
    dataverse::add(routes);
    groups::add(routes);
    memberships::add(routes);
}

/// The name of a sentence in the template, so that a link cannot put words on the page.
fn done(ctx: &RequestContext) -> &str {
    let query = ctx.request.query_string();
    query.strip_prefix("done=").unwrap_or_default()
}
