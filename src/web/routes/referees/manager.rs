//! A manager adds, edits, removes and imports referees.

use minijinja::context;

use super::{Query, SAVED, entry_form};
use crate::{
    base::failure::FieldErrors,
    portal::referees::{
        self, DetailsForm, Facilities,
        import::{self, ImportOptions, Report},
        manage,
    },
    web::{
        Reply, RequestContext,
        dispatch::Routes,
        form::MAX_FORM_MIB,
        routes::{coaching::redirect_or_redisplay, forms::redisplay},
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

/// Renders the form of the entry that the query names, or else of a new one.
async fn entry_page(
    ctx: &RequestContext,
    typed: Option<&DetailsForm>,
    errors: &FieldErrors,
) -> Reply {
    let referee = match ctx.query::<Query>()?.id.as_str() {
        "" => None,
        id => Some(referees::one(ctx.core(), id).await?),
    };
    let stored = referee
        .as_ref()
        .map(|it| DetailsForm::of(&it.details))
        .unwrap_or_default();
    let facilities = Facilities::load(ctx.portal(), ctx.now).await?;
    let context = context! { entry => typed.unwrap_or(&stored), referee, facilities, errors };
    ctx.page("referees/entry.html", context)
}

async fn show_entry(ctx: &RequestContext) -> Reply {
    ctx.portal_manager().await?;
    entry_page(ctx, None, &FieldErrors::default()).await
}

async fn save(ctx: &RequestContext) -> Reply {
    let actor = ctx.portal_manager().await?.actor();
    let typed = entry_form(ctx).await?;
    let saved = match ctx.query::<Query>()?.id.as_str() {
        "" => manage::add(ctx.portal(), &actor, &typed, ctx.now).await,
        id => manage::edit(ctx.portal(), &actor, id, &typed, ctx.now).await,
    };
    redirect_or_redisplay(saved, SAVED, async |errors| {
        entry_page(ctx, Some(&typed), errors).await
    })
    .await
}

async fn remove(ctx: &RequestContext) -> Reply {
    let actor = ctx.portal_manager().await?.actor();
    manage::remove(
        ctx.portal(),
        &actor,
        &ctx.form::<Query>().await?.id,
        ctx.now,
    )
    .await?;
    Ok(see_other(SAVED))
}

async fn import_page(
    ctx: &RequestContext,
    form: &ImportOptions,
    report: Option<Report>,
    errors: &FieldErrors,
) -> Reply {
    let context = context! {
        facilities => Facilities::load(ctx.portal(), ctx.now).await?,
        form,
        report,
        errors,
    };
    ctx.page("referees/import.html", context)
}

async fn show_import(ctx: &RequestContext) -> Reply {
    ctx.portal_manager().await?;
    import_page(
        ctx,
        &ImportOptions::default(),
        None,
        &FieldErrors::default(),
    )
    .await
}

async fn upload(ctx: &RequestContext) -> Reply {
    let actor = ctx.portal_manager().await?.actor();
    let upload = ctx.upload(MAX_FORM_MIB).await?;
    let form: ImportOptions = upload.fields()?;
    match import::import(ctx.portal(), &actor, &upload.file("file"), &form, ctx.now).await {
        Ok(report) => import_page(ctx, &form, Some(report), &FieldErrors::default()).await,
        Err(failure) => {
            redisplay(failure, async |errors| {
                import_page(ctx, &form, None, errors).await
            })
            .await
        }
    }
}
