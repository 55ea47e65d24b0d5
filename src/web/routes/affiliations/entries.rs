//! A manager finds, adds, edits and merges organisations.

use minijinja::context;
use serde::Deserialize;

use super::{Query, conclude, matches};
use crate::{
    affiliations::{Details, Match, Organisation, Picked, countries, manage, requests},
    failure::{FieldErrors, Result},
    web::{Reply, Visit, dispatch::Routes, staff::Staff},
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

async fn overview(visit: &Visit) -> Reply {
    let staff = visit.manager().await?;
    let Query { q, notice, .. } = visit.query()?;
    let context = context! {
        requests => requests::all_waiting(visit.centre()).await?,
        matches => matches(visit, &q).await?,
        q,
        notice,
    };
    visit.admin_page(&staff, "affiliations/overview.html", context)
}

async fn named_entry(visit: &Visit) -> Result<Organisation> {
    manage::find(visit.centre(), &visit.query::<Query>()?.id).await
}

fn entry_page(
    visit: &Visit,
    staff: &Staff,
    id: Option<&str>,
    form: &EntryForm,
    errors: FieldErrors,
) -> Reply {
    let EntryForm { version, details } = form;
    let context = context! { id, version, details, errors, countries => countries::all() };
    visit.admin_page(staff, "affiliations/entry.html", context)
}

async fn show_new(visit: &Visit) -> Reply {
    let staff = visit.manager().await?;
    entry_page(
        visit,
        &staff,
        None,
        &EntryForm::default(),
        FieldErrors::default(),
    )
}

async fn create(visit: &Visit) -> Reply {
    let form: EntryForm = visit.form().await?;
    let staff = visit.manager().await?;
    let added = manage::add(visit.centre(), &staff.actor(), &form.details, visit.now).await;
    let again = async |errors| entry_page(visit, &staff, None, &form, errors);
    conclude(added.map(drop), "/admin/affiliations?notice=saved", again).await
}

async fn show_edit(visit: &Visit) -> Reply {
    let staff = visit.manager().await?;
    let entry = named_entry(visit).await?;
    let form = EntryForm {
        version: manage::version(&entry),
        details: Details::of(&entry),
    };
    entry_page(
        visit,
        &staff,
        Some(&entry.id),
        &form,
        FieldErrors::default(),
    )
}

async fn edit(visit: &Visit) -> Reply {
    let form: EntryForm = visit.form().await?;
    let staff = visit.manager().await?;
    let (id, actor) = (visit.query::<Query>()?.id, staff.actor());
    let edited = manage::edit(
        visit.centre(),
        &actor,
        &id,
        &form.version,
        &form.details,
        visit.now,
    )
    .await;
    let again = async |errors| entry_page(visit, &staff, Some(&id), &form, errors);
    conclude(edited, "/admin/affiliations?notice=saved", again).await
}

async fn merge_page(visit: &Visit, staff: &Staff, picked: &Picked, errors: FieldErrors) -> Reply {
    let context = context! {
        entry => Match::of(&named_entry(visit).await?),
        picker => picked.picker(visit.centre()).await?,
        errors,
    };
    visit.admin_page(staff, "affiliations/merge.html", context)
}

async fn show_merge(visit: &Visit) -> Reply {
    let staff = visit.manager().await?;
    merge_page(visit, &staff, &Picked::default(), FieldErrors::default()).await
}

async fn merge(visit: &Visit) -> Reply {
    let picked: Picked = visit.form().await?;
    let (centre, staff) = (visit.centre(), visit.manager().await?);
    let again = async |errors| merge_page(visit, &staff, &picked, errors).await;
    if picked.is_search() {
        return again(FieldErrors::default()).await;
    }
    let merged = async {
        let (duplicate, kept) = (
            named_entry(visit).await?,
            picked.organisation(centre).await?,
        );
        manage::merge(centre, &staff.actor(), &duplicate, &kept, visit.now).await
    };
    conclude(merged.await, "/admin/affiliations?notice=merged", again).await
}
