//! A proposal that arrives without a session: handed back by a facility, or posted by an editor
//! whose session has ended.
//!
//! A redirect to the login would drop it, and the centre may not keep it. So the answer is a page
//! that holds it while the person signs in.

use actix_web::http::StatusCode;
use minijinja::context;
use serde::Deserialize;

use super::editor::{self, Outcome};
use crate::{
    portal::proposals::{Draft, Proposal, file},
    web::{Reply, RequestContext, form::MAX_FORM_MIB, request_context::ReplyExt},
};

const PAGE: &str = "proposals/carry.html";

#[derive(Default, Deserialize)]
#[serde(default)]
struct Handed {
    proposal: String,
    /// Set by our own page. Unlike a facility's POST, that one brings the session's cookie.
    carried: bool,
}

/// Any site can post here, so there is no CSRF token. Nothing changes: the proposal is only offered.
pub async fn receive(ctx: &RequestContext) -> Reply {
    let body = ctx.unchecked_body(MAX_FORM_MIB).await?;
    let handed: Handed = serde_urlencoded::from_bytes(&body).unwrap_or_default();
    let proposal = match file::read(handed.proposal.as_bytes()) {
        Ok(proposal) => proposal,
        Err(cause) => {
            let context = context! { why => "damaged", cause };
            return ctx
                .public_page(PAGE, context)
                .with_status(StatusCode::BAD_REQUEST);
        }
    };
    if !handed.carried {
        return hold(ctx, &proposal, "handed-back");
    }
    let Some(signed_in) = ctx.session().await? else {
        return over_sign_in(ctx, &proposal);
    };
    let draft = Draft {
        offered: Some(proposal),
        ..Draft::blank(&ctx.core().config.proposals)
    };
    editor::page(ctx, &signed_in.account, &draft, Outcome::Quiet).await
}

pub fn over_sign_in(ctx: &RequestContext, proposal: &Proposal) -> Reply {
    hold(ctx, proposal, "signed-out").with_status(StatusCode::FORBIDDEN)
}

fn hold(ctx: &RequestContext, proposal: &Proposal, why: &str) -> Reply {
    ctx.public_page(
        PAGE,
        context! { why, file => file::write_on_one_line(proposal) },
    )
}
