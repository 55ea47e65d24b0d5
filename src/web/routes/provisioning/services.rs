//! The administration of token hand-off services.

use actix_web::http::StatusCode;
use minijinja::context;
use serde::{Deserialize, Serialize};

use super::done;
use crate::{
    base::failure::{Failure, FieldErrors},
    parties::service::Service,
    provisioning::services::{self, Access, Changes, Summary},
    web::{
        Reply, ReplyExt, RequestContext, dispatch::Routes, form::NoFields, see_other, staff::Staff,
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin/services", list)
        .post("/admin/services", create)
        .get("/admin/services/{name}", show)
        .post("/admin/services/{name}", save)
        .post("/admin/services/{name}/secret", replace_secret)
        .post("/admin/services/{name}/push", push)
        .post("/admin/services/{name}/remove", remove);
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Form {
    name: String,
    title: String,
    token_url: String,
    allow: String,
    privacy_url: String,
    push_url: String,
    require_mfa: bool,
    first_party: bool,
    disabled: bool,
}

impl Form {
    fn of(Service { name, settings, .. }: &Service) -> Self {
        let text = |url: &Option<url::Url>| url.clone().map(String::from).unwrap_or_default();
        Self {
            name: name.clone(),
            title: settings.title.clone(),
            token_url: settings.token_url.to_string(),
            allow: settings.allow.join(" "),
            privacy_url: text(&settings.privacy_url),
            push_url: text(&settings.push_url),
            require_mfa: settings.require_mfa,
            first_party: settings.first_party,
            disabled: !settings.enabled,
        }
    }

    fn changes(&self) -> Changes {
        Changes {
            title: Some(self.title.clone()),
            enabled: Some(!self.disabled),
            token_url: Some(self.token_url.clone()),
            allow: Some(self.allow.clone()),
            privacy_url: Some(self.privacy_url.clone()),
            require_mfa: Some(self.require_mfa),
            first_party: Some(self.first_party),
            push_url: Some(self.push_url.clone()),
        }
    }
}

async fn list(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    list_page(ctx, &staff, Form::default(), FieldErrors::default()).await
}

async fn list_page(ctx: &RequestContext, staff: &Staff, form: Form, errors: FieldErrors) -> Reply {
    let services = services::list(ctx.core()).await?;
    let context = context! { services, form, errors, done => done(ctx) };
    ctx.admin_page(staff, "admin/connectors/services.html", context)
}

async fn create(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let form: Form = ctx.form().await?;
    match services::add(
        ctx.provisioning(),
        &staff.actor(),
        &form.name,
        &form.changes(),
        ctx.now,
    )
    .await
    {
        Ok(access) => secret_page(ctx, &staff, &access),
        Err(Failure::Fields(errors)) => list_page(ctx, &staff, form, errors)
            .await
            .with_status(StatusCode::BAD_REQUEST),
        Err(failure) => Err(failure.into()),
    }
}

fn secret_page(ctx: &RequestContext, staff: &Staff, access: &Access) -> Reply {
    ctx.admin_page(staff, "admin/connectors/secret.html", context! { access })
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
    let service = Service::named(ctx.core(), ctx.path_param("name")).await?;
    let (deliveries, total) = services::deliveries(ctx.core(), &service).await?;
    let context = context! {
        form => typed.unwrap_or_else(|| Form::of(&service)),
        service => Summary::of(ctx.core(), &service),
        done => done(ctx),
        deliveries,
        total,
        errors,
    };
    ctx.admin_page(staff, "admin/connectors/service.html", context)
}

async fn save(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let form: Form = ctx.form().await?;
    let (name, changes) = (ctx.path_param("name"), form.changes());
    match services::edit(ctx.provisioning(), &staff.actor(), name, &changes, ctx.now).await {
        Ok(it) => Ok(see_other(&format!(
            "/admin/services/{}?done=saved",
            it.name
        ))),
        Err(Failure::Fields(errors)) => page(ctx, &staff, Some(form), errors)
            .await
            .with_status(StatusCode::BAD_REQUEST),
        Err(failure) => Err(failure.into()),
    }
}

async fn replace_secret(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    ctx.form::<NoFields>().await?;
    let access =
        services::replace_secret(ctx.core(), &staff.actor(), ctx.path_param("name"), ctx.now)
            .await?;
    secret_page(ctx, &staff, &access)
}

async fn push(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        #[serde(default)]
        all: bool,
    }
    let staff = ctx.admin().await?;
    let Form { all } = ctx.form().await?;
    let Service { name, .. } = Service::named(ctx.core(), ctx.path_param("name")).await?;
    services::push_again(ctx.core(), &staff.actor(), &name, all, ctx.now).await?;
    Ok(see_other(&format!("/admin/services/{name}?done=queued")))
}

async fn remove(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    ctx.form::<NoFields>().await?;
    services::remove(
        ctx.provisioning(),
        &staff.actor(),
        ctx.path_param("name"),
        ctx.now,
    )
    .await?;
    Ok(see_other("/admin/services?done=removed"))
}
