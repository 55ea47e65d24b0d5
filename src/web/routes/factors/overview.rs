//! A person's factors: listing and removing them, and new recovery codes.

use minijinja::context;
use serde::Deserialize;

use super::{OVERVIEW, first};
use crate::{
    authn::factors::{self, recovery},
    base::secret::Secret,
    lifecycle::factors::FactorEditor,
    web::{
        Reply, RequestContext, Stop, dispatch::Routes, form::NoFields, local_path,
        post_auth::PostAuthAction, routes::mfa_prompt, see_other,
    },
};

const UNLOCK: &str = "/account/factors/unlock";

pub fn add(routes: &mut Routes) {
    routes
        .get(OVERVIEW, show)
        .get(UNLOCK, unlock)
        .post("/account/factors/remove", remove)
        .post("/account/factors/codes", renew_codes);
}

/// Requires a session that may change its factors. Every page that changes them comes through here.
pub(super) async fn require_editor(ctx: &RequestContext) -> Result<FactorEditor, Stop> {
    FactorEditor::of(ctx.signed_in().await?, ctx.now).ok_or_else(|| Stop::Redirect(UNLOCK.into()))
}

async fn show(ctx: &RequestContext) -> Reply {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Query {
        notice: String,
        /// The staff page that sent the person here.
        next: String,
    }
    let signed_in = ctx.signed_in().await?;
    let Query { notice, next } = ctx.query()?;
    let account = &signed_in.account;
    let staff_page = local_path(&next).filter(|_| !account.has_factor());
    if let Some(path) = staff_page {
        first::return_to(ctx, path)?;
    }
    let context = context! {
        has_factor => account.has_factor(),
        factors => factors::list(account),
        codes_left => recovery::left(ctx.core(), account).await?,
        enrolment => first::enrolment(ctx, &signed_in).await?,
        for_staff_page => staff_page.is_some(),
        notice,
    };
    ctx.page("factors/overview.html", context)
}

async fn unlock(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    if !account.has_factor() {
        return Ok(see_other(&format!("{OVERVIEW}?notice=locked")));
    }
    mfa_prompt::ask(ctx, &account, PostAuthAction::ChangeFactors)
}

async fn remove(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        id: String,
    }
    let mut editor = require_editor(ctx).await?;
    let Form { id } = ctx.form().await?;
    editor.remove(ctx.lifecycle(), &id, ctx.now).await?;
    ctx.store_session(&editor.signed_in().session)?;
    Ok(see_other(&format!("{OVERVIEW}?notice=removed")))
}

async fn renew_codes(ctx: &RequestContext) -> Reply {
    let mut editor = require_editor(ctx).await?;
    let NoFields {} = ctx.form().await?;
    let codes = editor.renew_codes(ctx.lifecycle(), ctx.now).await?;
    codes_page(ctx, &editor, &codes)
}

pub(super) fn codes_page(ctx: &RequestContext, editor: &FactorEditor, codes: &[Secret]) -> Reply {
    let context = context! {
        username => editor.signed_in().account.username,
        next => first::take_return_path(ctx).unwrap_or(OVERVIEW.into()),
        codes,
    };
    ctx.public_page("factors/codes.html", context)
}
