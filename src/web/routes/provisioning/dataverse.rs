//! The administration of Dataverse servers.

use actix_web::http::StatusCode;
use minijinja::context;
use serde::{Deserialize, Serialize};

use super::done;
use crate::{
    base::{
        failure::{Failure, FieldErrors},
        secret::Secret,
    },
    directory::OnDamage,
    provisioning::dataverse::target::{self, Changes, Settings, Target},
    web::{Reply, ReplyExt, RequestContext, dispatch::Routes, see_other, staff::Staff},
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin/dataverse", list)
        .post("/admin/dataverse", create)
        .get("/admin/dataverse/{name}", show)
        .post("/admin/dataverse/{name}", save)
        .post("/admin/dataverse/{name}/remove", remove);
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Form {
    name: String,
    url: String,
    provider: String,
    doi_resolver: String,
    #[serde(skip_serializing)]
    api_token: Secret,
    #[serde(skip_serializing)]
    unblock_key: Secret,
}

impl Form {
    fn of(settings: Settings) -> Self {
        Self {
            name: settings.name,
            url: settings.url.into(),
            provider: settings.provider,
            doi_resolver: settings.doi_resolver.map(String::from).unwrap_or_default(),
            ..Self::default()
        }
    }

    fn changes(&self) -> Changes {
        let typed = |secret: &Secret| (!secret.expose().is_empty()).then(|| secret.clone());
        Changes {
            url: Some(self.url.clone()),
            provider: Some(self.provider.clone()),
            doi_resolver: Some(self.doi_resolver.clone()),
            api_token: typed(&self.api_token),
            unblock_key: typed(&self.unblock_key),
        }
    }
}

async fn list(ctx: &RequestContext) -> Reply {
    let form = Form {
        provider: target::DEFAULT_PROVIDER.into(),
        doi_resolver: target::DEFAULT_RESOLVER.into(),
        ..Form::default()
    };
    list_page(ctx, &ctx.admin().await?, form, FieldErrors::default()).await
}

async fn list_page(ctx: &RequestContext, staff: &Staff, form: Form, errors: FieldErrors) -> Reply {
    let targets = target::list(ctx.core(), OnDamage::Skip).await?;
    let context = context! { targets, form, errors, done => done(ctx) };
    ctx.admin_page(staff, "admin/connectors/targets.html", context)
}

async fn create(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let form: Form = ctx.form().await?;
    let changes = form.changes();
    match target::add(ctx.core(), &staff.actor(), &form.name, &changes, ctx.now).await {
        Ok(_) => Ok(see_other("/admin/dataverse?done=saved")),
        Err(Failure::Fields(errors)) => list_page(ctx, &staff, form, errors)
            .await
            .with_status(StatusCode::BAD_REQUEST),
        Err(failure) => Err(failure.into()),
    }
}

async fn show(ctx: &RequestContext) -> Reply {
    page(ctx, &ctx.admin().await?, None, FieldErrors::default()).await
}

async fn page(
    ctx: &RequestContext,
    staff: &Staff,
    typed: Option<Form>,
    errors: FieldErrors,
) -> Reply {
    let target = Target::named(ctx.core(), ctx.path_param("name")).await?;
    let context = context! {
        name => target.settings.name,
        form => typed.unwrap_or_else(|| Form::of(target.settings.clone())),
        errors,
    };
    ctx.admin_page(staff, "admin/connectors/target.html", context)
}

async fn save(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let form: Form = ctx.form().await?;
    let changes = form.changes();
    match target::edit(
        ctx.core(),
        &staff.actor(),
        ctx.path_param("name"),
        &changes,
        ctx.now,
    )
    .await
    {
        Ok(_) => Ok(see_other("/admin/dataverse?done=saved")),
        Err(Failure::Fields(errors)) => page(ctx, &staff, Some(form), errors)
            .await
            .with_status(StatusCode::BAD_REQUEST),
        Err(failure) => Err(failure.into()),
    }
}

async fn remove(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        #[serde(default)]
        abandon: bool,
    }
    let staff = ctx.admin().await?;
    let Form { abandon } = ctx.form().await?;
    target::remove(
        ctx.core(),
        &staff.actor(),
        ctx.path_param("name"),
        abandon,
        ctx.now,
    )
    .await?;
    Ok(see_other("/admin/dataverse?done=removed"))
}
