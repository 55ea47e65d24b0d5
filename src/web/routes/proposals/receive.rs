//! The endpoint that takes a proposal from a facility or from the `carry` page, and offers it in
//! the editor.

use serde::Deserialize;

use super::{
    carry,
    editor::{self, Outcome},
};
use crate::{
    portal::proposals::{Draft, file},
    web::{Reply, RequestContext, form::MAX_FORM_MIB},
};

#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    proposal: String,
    /// Whether our own page posted the form. Unlike a facility's POST, that one brings the
    /// session's cookie.
    carried: bool,
}

/// Takes a posted proposal. Any site can post here, so there is no CSRF token. Nothing changes: the
/// proposal is only offered.
pub async fn receive(ctx: &RequestContext) -> Reply {
    let body = ctx.unchecked_body(MAX_FORM_MIB).await?;
    let form: Form = serde_urlencoded::from_bytes(&body).unwrap_or_default();
    let proposal = match file::read(form.proposal.as_bytes()) {
        Ok(proposal) => proposal,
        Err(cause) => return carry::damaged(ctx, &cause),
    };
    if !form.carried {
        return carry::handed_back(ctx, &proposal);
    }
    let Some(signed_in) = ctx.session().await? else {
        return carry::signed_out(ctx, &proposal);
    };
    let draft = Draft {
        offered: Some(proposal),
        ..Draft::blank(&ctx.core().config.proposals)
    };
    editor::page(ctx, &signed_in.account, &draft, Outcome::Quiet).await
}
