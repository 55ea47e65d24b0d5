//! The ways out of the editor: a file, the print view, and a facility.

use actix_web::{HttpResponse, http::header::ContentDisposition};
use minijinja::context;

use crate::{
    base::failure::Result,
    parties,
    portal::proposals::{self, Proposal, file},
    web::{Reply, ReplyExt, RequestContext},
};

pub fn download(proposal: &Proposal) -> HttpResponse {
    HttpResponse::Ok()
        .content_type("application/json")
        .insert_header(ContentDisposition::attachment(file::name(proposal)))
        .body(file::write(proposal))
}

pub async fn print_view(ctx: &RequestContext, proposal: &Proposal) -> Reply {
    let previews = proposals::render(ctx.core(), proposal).await?;
    ctx.public_page("proposals/print.html", context! { proposal, previews })
}

pub async fn obstacles(ctx: &RequestContext, proposal: &Proposal) -> Result<Vec<String>> {
    let mut found = proposals::obstacles(proposal, &ctx.core().config.proposals);
    if found.is_empty() {
        let previews = proposals::render(ctx.core(), proposal).await?;
        found.extend(previews.into_iter().flat_map(|it| it.problems));
    }
    Ok(found)
}

/// Renders the choice of facilities. Its form posts straight to the facility, so the choice never
/// comes to the centre.
pub async fn facilities(ctx: &RequestContext, proposal: &Proposal, owner: &str) -> Reply {
    let mut facilities = parties::landing_pages(ctx.parties(), ctx.now).await?;
    facilities.retain(|facility| facility.proposal_url.is_some());
    let context =
        context! { proposal, facilities, owner, file => file::write_on_one_line(proposal) };
    ctx.page("proposals/submit.html", context)
        .allow_external_forms()
}
