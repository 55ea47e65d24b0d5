//! A manager adds, edits, removes and imports referees.

use minijinja::context;

use super::{Query, SAVED, entry_form};
use crate::{
    failure::FieldErrors,
    portal::referees::{
        self, Facilities, Typed,
        import::{self, Choices, Report},
        manage,
    },
    web::{
        Reply, Visit,
        dispatch::Routes,
        form::MAX_FORM_MIB,
        routes::{coaching::conclude, self_service::forms::refused},
        see_other,
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/referees/entry", show_entry)
        .post("/referees/entry", save)
        .post("/referees/remove", remove)
        .get("/referees/import", show_import)
        .post("/referees/import", upload);
}

/// Of the entry that the query names, or else of a new one.
async fn entry_page(visit: &Visit, typed: Option<&Typed>, errors: &FieldErrors) -> Reply {
    let referee = match visit.query::<Query>()?.id.as_str() {
        "" => None,
        id => Some(referees::one(visit.centre(), id).await?),
    };
    let stored = referee
        .as_ref()
        .map(|it| Typed::of(&it.details))
        .unwrap_or_default();
    let facilities = Facilities::load(visit.centre(), visit.now).await?;
    let context = context! { entry => typed.unwrap_or(&stored), referee, facilities, errors };
    visit.page("referees/entry.html", context)
}

async fn show_entry(visit: &Visit) -> Reply {
    visit.portal_manager().await?;
    entry_page(visit, None, &FieldErrors::default()).await
}

async fn save(visit: &Visit) -> Reply {
    let by = visit.acting_as(&visit.portal_manager().await?);
    let typed = entry_form(visit).await?;
    let saved = match visit.query::<Query>()?.id.as_str() {
        "" => manage::add(&by, &typed).await,
        id => manage::edit(&by, id, &typed).await,
    };
    conclude(saved, SAVED, async |errors| {
        entry_page(visit, Some(&typed), errors).await
    })
    .await
}

async fn remove(visit: &Visit) -> Reply {
    let by = visit.acting_as(&visit.portal_manager().await?);
    manage::remove(&by, &visit.form::<Query>().await?.id).await?;
    Ok(see_other(SAVED))
}

async fn import_page(
    visit: &Visit,
    form: &Choices,
    report: Option<Report>,
    errors: &FieldErrors,
) -> Reply {
    let context = context! {
        facilities => Facilities::load(visit.centre(), visit.now).await?,
        form,
        report,
        errors,
    };
    visit.page("referees/import.html", context)
}

async fn show_import(visit: &Visit) -> Reply {
    visit.portal_manager().await?;
    import_page(visit, &Choices::default(), None, &FieldErrors::default()).await
}

async fn upload(visit: &Visit) -> Reply {
    let by = visit.acting_as(&visit.portal_manager().await?);
    let upload = visit.upload(MAX_FORM_MIB).await?;
    let form: Choices = upload.fields()?;
    match import::import(&by, &upload.file("file"), &form).await {
        Ok(report) => import_page(visit, &form, Some(report), &FieldErrors::default()).await,
        Err(failure) => {
            refused(failure, async |errors| {
                import_page(visit, &form, None, errors).await
            })
            .await
        }
    }
}
