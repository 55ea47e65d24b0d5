//! The editor's page, and what its buttons do.

use actix_web::http::StatusCode;
use minijinja::context;

use super::{carry, form::Posted, outputs};
use crate::{
    base::config::ProposalSettings,
    directory::Account,
    portal::proposals::{self, Draft, Lengths, Proposal, Vault, file},
    web::{Reply, ReplyExt, RequestContext},
};

/// What the page says about the last step.
#[derive(Default)]
pub enum Outcome {
    #[default]
    Quiet,
    /// The element with this ID gets the focus.
    Focus(String),
    /// What did not happen, and why.
    Refused(&'static str, Vec<String>),
}

pub async fn show(ctx: &RequestContext) -> Reply {
    let account = ctx.signed_in().await?.account;
    let draft = Draft::blank(&ctx.core().config.proposals);
    page(ctx, &account, &draft, Outcome::Quiet).await
}

pub async fn change(ctx: &RequestContext) -> Reply {
    let Posted {
        mut draft,
        owner,
        action,
        file,
    } = Posted::read(ctx).await?;
    let (core, signed_in) = (ctx.core(), ctx.session().await?);
    let vault = |account: &Account| Vault::of(&core.keys.current(), &account.id);
    let Some(signed_in) = signed_in.filter(|it| vault(&it.account).name == owner) else {
        return carry::signed_out(ctx, &draft.proposal);
    };
    ctx.store_session(&signed_in.session)?;
    let template = &core.config.proposals;
    let outcome = match action.as_str() {
        "download" => return Ok(outputs::download(&draft.proposal)),
        "print" => return outputs::print_view(ctx, &draft.proposal).await,
        "submit" => match outputs::obstacles(ctx, &draft.proposal).await? {
            found if found.is_empty() => {
                return outputs::facilities(ctx, &draft.proposal, &owner).await;
            }
            found => Outcome::Refused("The proposal cannot be submitted yet", found),
        },
        "upload" => upload(&mut draft, &file),
        action => rearrange(&mut draft, template, action),
    };
    page(ctx, &signed_in.account, &draft, outcome).await
}

fn upload(draft: &mut Draft, bytes: &[u8]) -> Outcome {
    let cause = match file::read(bytes) {
        Ok(proposal) => return open(draft, proposal),
        Err(_) if bytes.is_empty() => "No file was chosen, or it is empty.".into(),
        Err(cause) => cause,
    };
    Outcome::Refused(
        "The file was not opened, and your draft is unchanged",
        vec![cause],
    )
}

fn open(draft: &mut Draft, proposal: Proposal) -> Outcome {
    draft.open(proposal);
    Outcome::Focus(
        if draft.offered.is_some() {
            "offer"
        } else {
            "title"
        }
        .into(),
    )
}

fn rearrange(draft: &mut Draft, template: &ProposalSettings, action: &str) -> Outcome {
    let (verb, object) = action.split_once(':').unwrap_or((action, ""));
    let section = |at| format!("section-{at}");
    let focus = match (verb, object.parse()) {
        ("add", _) => draft.add(template, object).map(section),
        ("up", Ok(at)) => draft.shift(at, -1).map(section),
        ("down", Ok(at)) => draft.shift(at, 1).map(section),
        ("show", Ok(at)) => Some(section(at)),
        ("undo", _) => draft.undo_removal().map(section),
        ("remove", Ok(at)) => {
            draft.remove(at);
            Some("undo".into())
        }
        ("new", _) => return open(draft, Proposal::blank(template)),
        ("accept", _) => {
            draft.accept_offer();
            Some("title".into())
        }
        ("decline", _) => {
            draft.offered = None;
            Some("title".into())
        }
        _ => None,
    };
    focus.map(Outcome::Focus).unwrap_or_default()
}

pub async fn page(
    ctx: &RequestContext,
    account: &Account,
    draft: &Draft,
    outcome: Outcome,
) -> Reply {
    let (core, proposal) = (ctx.core(), &draft.proposal);
    let template = &core.config.proposals;
    let (status, focus, refusal) = match outcome {
        Outcome::Quiet => (StatusCode::OK, None, None),
        Outcome::Focus(id) => (StatusCode::OK, Some(id), None),
        Outcome::Refused(what, why) => {
            (StatusCode::BAD_REQUEST, None, Some(context! { what, why }))
        }
    };
    let offered = draft
        .offered
        .as_ref()
        .filter(|offered| *offered != proposal);
    let offer = offered.map(|offered| {
        context! {
            title => offered.title,
            is_blank => offered.is_blank(),
            file => file::write_on_one_line(offered),
        }
    });
    let removed = draft.removed.as_ref().map(|removed| {
        context! { at => removed.0, heading => removed.1.heading, field => serde_json::to_string(removed).ok() }
    });
    let is_present = |id: &str| proposal.sections.iter().any(|section| section.id == id);
    let previews = proposals::render(core, proposal).await?;
    let context = context! {
        proposal,
        previews,
        offer,
        removed,
        focus,
        refusal,
        is_blank => proposal.is_blank(),
        is_untouched => offered.is_none() && draft.removed.is_none() && *proposal == Proposal::blank(template),
        has_room => draft.has_room(),
        lengths => Lengths::of(proposal, template),
        guides => Vec::from_iter(proposal.sections.iter().map(|it| template.section(&it.id))),
        absent => Vec::from_iter(template.sections.iter().filter(|it| !is_present(&it.id))),
        vaults => Vault::all_of(&core.keys.current(), account),
        max_file_mib => file::MAX_MIB,
    };
    ctx.page("proposals/editor.html", context)
        .with_status(status)
}
