//! The ways out of the editor: a file, the print view, and a facility.

use actix_web::{HttpResponse, http::header::ContentDisposition};
use minijinja::context;

use crate::{
    failure::Result,
    federation,
    portal::proposals::{self, Proposal, file},
    web::{Reply, Visit, visit::ReplyExt},
};

pub fn download(proposal: &Proposal) -> HttpResponse {
    HttpResponse::Ok()
        .content_type("application/json")
        .insert_header(ContentDisposition::attachment(file::name(proposal)))
        .body(file::write(proposal))
}

pub async fn print_view(visit: &Visit, proposal: &Proposal) -> Reply {
    let previews = proposals::render(visit.centre(), proposal).await?;
    visit.public_page("proposals/print.html", context! { proposal, previews })
}

pub async fn obstacles(visit: &Visit, proposal: &Proposal) -> Result<Vec<String>> {
    let mut found = proposals::obstacles(proposal, &visit.centre().config.proposals);
    if found.is_empty() {
        let previews = proposals::render(visit.centre(), proposal).await?;
        found.extend(previews.into_iter().flat_map(|it| it.problems));
    }
    Ok(found)
}

/// The page's form posts straight to the facility, so the choice never comes to the centre.
pub async fn facilities(visit: &Visit, proposal: &Proposal, owner: &str) -> Reply {
    let mut facilities = federation::landing_pages(visit.centre(), visit.now).await?;
    facilities.retain(|facility| facility.proposal_url.is_some());
    let context =
        context! { proposal, facilities, owner, file => file::write_on_one_line(proposal) };
    visit.page("proposals/submit.html", context).leaving()
}
