//! One facility: its settings, refreshing it, and removing it.

use actix_web::http::StatusCode;
use minijinja::context;
use serde::{Deserialize, Serialize};

use super::LIST_PATH;
use crate::{
    base::{
        config::IdentifierScheme,
        failure::{Failure, FieldErrors, Result},
    },
    parties::{
        Admit, NameKind, PartyKey, Settings,
        manage::{self, Changes, Summary, feed},
        release,
    },
    saml::{Encryption, Signing},
    web::{
        Reply, ReplyExt, RequestContext, dispatch::Routes, form::NoFields, see_other, staff::Staff,
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin/facilities/{key}", show)
        .post("/admin/facilities/{key}", save)
        .post("/admin/facilities/{key}/refresh", refresh)
        .get("/admin/facilities/{key}/remove", ask_to_remove)
        .post("/admin/facilities/{key}/remove", remove);
}

pub fn path_of(key: &PartyKey) -> String {
    format!("{LIST_PATH}/{}", key.as_str())
}

#[derive(Serialize, Deserialize)]
struct Form {
    #[serde(default)]
    enabled: bool,
    name: String,
    contact_name: String,
    contact_mail: String,
    landing_url: String,
    proposal_url: String,
    update_url: String,
    #[serde(default)]
    dissemination: bool,
    release: String,
    #[serde(default)]
    legacy: bool,
    encryption: Encryption,
    // An operator's own template may lack these four, which then stay as they are.
    sign: Option<Signing>,
    name_id: Option<String>,
    identifiers: Option<IdentifierScheme>,
    internal: Option<bool>,
    admit: Admit,
    verified_within: String,
    #[serde(default)]
    require_mfa: bool,
    based_on: String,
}

impl Form {
    fn of(settings: &Settings) -> Self {
        fn text(value: &Option<impl ToString>) -> String {
            value.as_ref().map(ToString::to_string).unwrap_or_default()
        }
        Self {
            enabled: settings.enabled,
            name: text(&settings.custom_name),
            contact_name: text(&settings.contact_name),
            contact_mail: text(&settings.contact_mail),
            landing_url: text(&settings.landing_url),
            proposal_url: text(&settings.proposal_url),
            update_url: text(&settings.update_url),
            dissemination: settings.dissemination,
            release: settings.release.clone(),
            legacy: settings.legacy,
            encryption: settings.encryption,
            sign: Some(settings.sign),
            name_id: Some(settings.name_id.map_or("auto", NameKind::as_str).to_owned()),
            identifiers: Some(settings.identifiers),
            internal: Some(settings.internal),
            admit: settings.admit,
            verified_within: text(&settings.verified_within),
            require_mfa: settings.require_mfa,
            based_on: manage::version_of(settings),
        }
    }

    fn changes(&self) -> Changes {
        Changes {
            enabled: Some(self.enabled),
            name: Some(self.name.clone()),
            contact_name: Some(self.contact_name.clone()),
            contact_mail: Some(self.contact_mail.clone()),
            landing_url: Some(self.landing_url.clone()),
            proposal_url: Some(self.proposal_url.clone()),
            update_url: Some(self.update_url.clone()),
            dissemination: Some(self.dissemination),
            release: Some(self.release.clone()),
            is_described: false,
            legacy: Some(self.legacy),
            encryption: Some(self.encryption),
            sign: self.sign,
            name_id: self.name_id.clone(),
            identifiers: self.identifiers,
            internal: self.internal,
            admit: Some(self.admit),
            verified_within: Some(self.verified_within.clone()),
            require_mfa: Some(self.require_mfa),
            based_on: Some(self.based_on.clone()),
        }
    }
}

async fn facility(ctx: &RequestContext) -> Result<Summary> {
    let key = PartyKey::from_hex(ctx.path_param("key"));
    let key = key.ok_or_else(|| Failure::not_found("There is no such facility."))?;
    Summary::by_key(ctx.parties(), &key, ctx.now).await
}

fn page(
    ctx: &RequestContext,
    staff: &Staff,
    facility: &Summary,
    typed: &Form,
    errors: FieldErrors,
) -> Reply {
    let context = context! {
        facility,
        typed,
        errors,
        profiles => release::profile_names(&ctx.core().config),
        legacy_warning => manage::LEGACY_WARNING,
        done => ctx.query::<super::ListQuery>()?.done,
    };
    ctx.admin_page(staff, "admin/facilities/facility.html", context)
}

async fn show(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let facility = facility(ctx).await?;
    page(
        ctx,
        &staff,
        &facility,
        &Form::of(&facility.settings),
        FieldErrors::default(),
    )
}

async fn save(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let typed: Form = ctx.form().await?;
    let facility = facility(ctx).await?;
    match manage::edit(
        ctx.parties(),
        &facility.entity_id,
        &typed.changes(),
        &staff.actor(),
        ctx.now,
    )
    .await
    {
        Ok(_) => Ok(see_other(&format!("{}?done=saved", path_of(&facility.key)))),
        Err(Failure::Fields(errors)) => {
            page(ctx, &staff, &facility, &typed, errors).with_status(StatusCode::BAD_REQUEST)
        }
        Err(failure) => Err(failure.into()),
    }
}

async fn refresh(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    ctx.form::<NoFields>().await?;
    let facility = facility(ctx).await?;
    feed::refresh_now(ctx.parties(), &facility.entity_id, &staff.actor(), ctx.now).await?;
    Ok(see_other(&format!(
        "{}?done=refreshed",
        path_of(&facility.key)
    )))
}

async fn ask_to_remove(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let context = context! { facility => facility(ctx).await? };
    ctx.admin_page(&staff, "admin/facilities/remove.html", context)
}

async fn remove(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    ctx.form::<NoFields>().await?;
    let facility = facility(ctx).await?;
    manage::remove(ctx.parties(), &facility.entity_id, &staff.actor(), ctx.now).await?;
    Ok(see_other(&format!("{LIST_PATH}?done=removed")))
}
