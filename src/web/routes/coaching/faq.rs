//! Where managers edit the FAQ.

use minijinja::context;
use serde::Deserialize;

use super::{Query, redirect_or_redisplay};
use crate::{
    base::{bytes, failure::FieldErrors},
    portal::coaching::faq::{self, Entry, Move},
    web::{Reply, RequestContext, dispatch::Routes, see_other},
};

const SAVED: &str = "/coaching/faq?notice=saved";

pub fn add(routes: &mut Routes) {
    routes
        .get("/coaching/faq", list)
        .post("/coaching/faq", arrange)
        .get("/coaching/faq/entry", show)
        .post("/coaching/faq/entry", save);
}

async fn list(ctx: &RequestContext) -> Reply {
    ctx.portal_manager().await?;
    let context =
        context! { faq => faq::entries(ctx.core()).await?, notice => ctx.query::<Query>()?.notice };
    ctx.page("coaching/faq.html", context)
}

async fn arrange(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        id: String,
        to: Move,
    }
    let manager = ctx.portal_manager().await?;
    let Form { id, to } = ctx.form().await?;
    faq::arrange(ctx.core(), &manager.actor(), &id, to, ctx.now).await?;
    Ok(see_other(SAVED))
}

/// Renders an entry's form. It shows `typed` if there is any, and beside it the stored entry if
/// that has changed meanwhile.
async fn page(
    ctx: &RequestContext,
    id: &str,
    typed: Option<&Entry>,
    errors: &FieldErrors,
) -> Reply {
    let stored = faq::entries(ctx.core())
        .await?
        .into_iter()
        .find(|it| it.id == id);
    let blank = Entry {
        id: bytes::random_id(),
        ..Entry::default()
    };
    let entry = typed.or(stored.as_ref()).unwrap_or(&blank);
    ctx.page(
        "coaching/faq_entry.html",
        context! { entry, stored, errors },
    )
}

async fn show(ctx: &RequestContext) -> Reply {
    ctx.portal_manager().await?;
    page(
        ctx,
        &ctx.query::<Query>()?.id,
        None,
        &FieldErrors::default(),
    )
    .await
}

async fn save(ctx: &RequestContext) -> Reply {
    let manager = ctx.portal_manager().await?;
    let entry: Entry = ctx.form().await?;
    let saved = faq::save(ctx.core(), &manager.actor(), &entry, ctx.now).await;
    redirect_or_redisplay(saved, SAVED, async |errors| {
        page(ctx, &entry.id, Some(&entry), errors).await
    })
    .await
}
