//! The pages of provisioning: the attribute updater, hand-off services, Dataverse servers and
//! groups.

mod dataverse;
mod groups;
mod memberships;
mod services;
mod updater;

use crate::web::{RequestContext, dispatch::Routes};

pub fn add(routes: &mut Routes) {
    updater::add(routes);
    services::add(routes);
    dataverse::add(routes);
    groups::add(routes);
    memberships::add(routes);
}

/// Returns the `done` parameter. It names a sentence in the template, so that a link cannot put
/// words on the page.
fn done(ctx: &RequestContext) -> &str {
    let query = ctx.request.query_string();
    query.strip_prefix("done=").unwrap_or_default()
}
