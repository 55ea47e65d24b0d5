//! Where managers edit the FAQ.

use minijinja::context;
use serde::Deserialize;

use super::{Query, conclude};
use crate::{
    bytes,
    failure::FieldErrors,
    portal::coaching::faq::{self, Entry, Move},
    web::{Reply, Visit, dispatch::Routes, see_other},
};

const SAVED: &str = "/coaching/faq?notice=saved";

pub fn add(routes: &mut Routes) {
    routes
        .get("/coaching/faq", list)
        .post("/coaching/faq", arrange)
        .get("/coaching/faq/entry", show)
        .post("/coaching/faq/entry", save);
}

async fn list(visit: &Visit) -> Reply {
    visit.portal_manager().await?;
    let context = context! { faq => faq::entries(visit.centre()).await?, notice => visit.query::<Query>()?.notice };
    visit.page("coaching/faq.html", context)
}

async fn arrange(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        id: String,
        to: Move,
    }
    let manager = visit.portal_manager().await?;
    let Form { id, to } = visit.form().await?;
    faq::arrange(visit.centre(), &manager.actor(), &id, to, visit.now).await?;
    Ok(see_other(SAVED))
}

/// Shows `typed` if there is any, and beside it the stored entry if that has changed meanwhile.
async fn page(visit: &Visit, id: &str, typed: Option<&Entry>, errors: &FieldErrors) -> Reply {
    let stored = faq::entries(visit.centre())
        .await?
        .into_iter()
        .find(|it| it.id == id);
    let blank = Entry {
        id: bytes::random_id(),
        ..Entry::default()
    };
    let entry = typed.or(stored.as_ref()).unwrap_or(&blank);
    visit.page(
        "coaching/faq_entry.html",
        context! { entry, stored, errors },
    )
}

async fn show(visit: &Visit) -> Reply {
    visit.portal_manager().await?;
    page(
        visit,
        &visit.query::<Query>()?.id,
        None,
        &FieldErrors::default(),
    )
    .await
}

async fn save(visit: &Visit) -> Reply {
    let manager = visit.portal_manager().await?;
    let entry: Entry = visit.form().await?;
    let saved = faq::save(visit.centre(), &manager.actor(), &entry, visit.now).await;
    conclude(saved, SAVED, async |errors| {
        page(visit, &entry.id, Some(&entry), errors).await
    })
    .await
}
