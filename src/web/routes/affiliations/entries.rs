//! A manager finds, adds, edits and merges organisations.

use minijinja::context;
use serde::Deserialize;

use super::{Query, matches, redirect_or_redisplay};
use crate::{
    affiliations::{Details, Match, Organisation, PickerFields, countries, manage, requests},
    base::failure::{FieldErrors, Result},
    web::{Reply, RequestContext, dispatch::Routes, staff::Staff},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin/affiliations", overview)
        .get("/admin/affiliations/new", show_new)
        .post("/admin/affiliations/new", create)
        .get("/admin/affiliations/edit", show_edit)
        .post("/admin/affiliations/edit", edit)
        .get("/admin/affiliations/merge", show_merge)
        .post("/admin/affiliations/merge", merge);
}

#[derive(Default, Deserialize)]
struct EntryForm {
    #[serde(default)]
    version: String,
    #[serde(flatten)]
    details: Details,
}

async fn overview(ctx: &RequestContext) -> Reply {
    let staff = ctx.manager().await?;
    let Query { q, notice, .. } = ctx.query()?;
    let context = context! {
        requests => requests::all_waiting(ctx.core()).await?,
        matches => matches(ctx, &q).await?,
        q,
        notice,
    };
    ctx.admin_page(&staff, "affiliations/overview.html", context)
}

async fn named_entry(ctx: &RequestContext) -> Result<Organisation> {
    manage::find(ctx.core(), &ctx.query::<Query>()?.id).await
}

fn entry_page(
    ctx: &RequestContext,
    staff: &Staff,
    id: Option<&str>,
    form: &EntryForm,
    errors: FieldErrors,
) -> Reply {
    let EntryForm { version, details } = form;
    let context = context! { id, version, details, errors, countries => countries::all() };
    ctx.admin_page(staff, "affiliations/entry.html", context)
}

async fn show_new(ctx: &RequestContext) -> Reply {
    let staff = ctx.manager().await?;
    entry_page(
        ctx,
        &staff,
        None,
        &EntryForm::default(),
        FieldErrors::default(),
    )
}

async fn create(ctx: &RequestContext) -> Reply {
    let form: EntryForm = ctx.form().await?;
    let staff = ctx.manager().await?;
    let added = manage::add(ctx.core(), &staff.actor(), &form.details, ctx.now).await;
    let again = async |errors| entry_page(ctx, &staff, None, &form, errors);
    redirect_or_redisplay(added.map(drop), "/admin/affiliations?notice=saved", again).await
}

async fn show_edit(ctx: &RequestContext) -> Reply {
    let staff = ctx.manager().await?;
    let entry = named_entry(ctx).await?;
    let form = EntryForm {
        version: manage::version(&entry),
        details: Details::of(&entry),
    };
    entry_page(ctx, &staff, Some(&entry.id), &form, FieldErrors::default())
}

async fn edit(ctx: &RequestContext) -> Reply {
    let form: EntryForm = ctx.form().await?;
    let staff = ctx.manager().await?;
    let (id, actor) = (ctx.query::<Query>()?.id, staff.actor());
    let edited = manage::edit(
        ctx.core(),
        &actor,
        &id,
        &form.version,
        &form.details,
        ctx.now,
    )
    .await;
    let again = async |errors| entry_page(ctx, &staff, Some(&id), &form, errors);
    redirect_or_redisplay(edited, "/admin/affiliations?notice=saved", again).await
}

async fn merge_page(
    ctx: &RequestContext,
    staff: &Staff,
    picked: &PickerFields,
    errors: FieldErrors,
) -> Reply {
    let context = context! {
        entry => Match::of(&named_entry(ctx).await?),
        picker => picked.picker(ctx.core()).await?,
        errors,
    };
    ctx.admin_page(staff, "affiliations/merge.html", context)
}

async fn show_merge(ctx: &RequestContext) -> Reply {
    let staff = ctx.manager().await?;
    merge_page(
        ctx,
        &staff,
        &PickerFields::default(),
        FieldErrors::default(),
    )
    .await
}

async fn merge(ctx: &RequestContext) -> Reply {
    let picked: PickerFields = ctx.form().await?;
    let (core, staff) = (ctx.core(), ctx.manager().await?);
    let again = async |errors| merge_page(ctx, &staff, &picked, errors).await;
    if picked.is_search() {
        return again(FieldErrors::default()).await;
    }
    let merged = async {
        let (duplicate, kept) = (named_entry(ctx).await?, picked.organisation(core).await?);
        manage::merge(core, &staff.actor(), &duplicate, &kept, ctx.now).await
    };
    redirect_or_redisplay(merged.await, "/admin/affiliations?notice=merged", again).await
}
