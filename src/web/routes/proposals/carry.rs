//! The page for a proposal that arrives without a session: handed back by a facility, or posted by
//! an editor whose session has ended.
//!
//! A redirect to the login would drop it, and the centre may not keep it. So the answer is a page
//! that holds it while the person signs in.

use actix_web::http::StatusCode;
use minijinja::context;

use crate::{
    portal::proposals::{Proposal, file},
    web::{Reply, ReplyExt, RequestContext},
};

const PAGE: &str = "proposals/carry.html";

/// Renders the page that says why a posted proposal cannot be read.
pub fn damaged(ctx: &RequestContext, cause: &str) -> Reply {
    ctx.public_page(PAGE, context! { why => "damaged", cause })
        .with_status(StatusCode::BAD_REQUEST)
}

/// Renders the page that holds a proposal which a facility has handed back.
pub fn handed_back(ctx: &RequestContext, proposal: &Proposal) -> Reply {
    hold(ctx, proposal, "handed-back")
}

/// Renders the page that holds a proposal while its author signs in.
pub fn signed_out(ctx: &RequestContext, proposal: &Proposal) -> Reply {
    hold(ctx, proposal, "signed-out").with_status(StatusCode::FORBIDDEN)
}

fn hold(ctx: &RequestContext, proposal: &Proposal, why: &str) -> Reply {
    ctx.public_page(
        PAGE,
        context! { why, file => file::write_on_one_line(proposal) },
    )
}
