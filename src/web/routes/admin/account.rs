//! An administrator's page for one account.

use minijinja::context;
use serde::Deserialize;

use crate::{
    accounts,
    base::{
        failure::{Failure, FieldErrors, Result},
        text,
    },
    directory::{AccountId, Role, Status},
    lifecycle::{
        factors,
        staff::{Details, admin, desk},
    },
    parties::{manage, roles},
    web::{
        Reply, RequestContext, Stop, dispatch::Routes, routes::forms, see_other, staff::Staff,
        with_query,
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin/accounts/show", show)
        .post("/admin/accounts/enable", enable)
        .post("/admin/accounts/disable", disable)
        .post("/admin/accounts/grant", grant)
        .post("/admin/accounts/revoke", revoke)
        .post("/admin/accounts/unverify", unverify)
        .post("/admin/accounts/reset-factors", reset_factors)
        .post("/admin/accounts/rename", rename)
        .post("/admin/accounts/delete", delete);
}

#[derive(Deserialize)]
struct Form {
    id: AccountId,
    #[serde(default)]
    role: String,
    #[serde(default)]
    username: String,
    #[serde(default)]
    confirmation: String,
    #[serde(default)]
    notice: String,
}

impl Form {
    fn role(&self) -> Result<Role> {
        self.role
            .parse()
            .map_err(|_| Failure::invalid("Choose one of the roles."))
    }
}

async fn show(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    page(ctx, &staff, &ctx.query()?, &FieldErrors::default()).await
}

async fn enable(ctx: &RequestContext) -> Reply {
    set_status(ctx, Status::Active).await
}

async fn disable(ctx: &RequestContext) -> Reply {
    set_status(ctx, Status::Disabled).await
}

async fn set_status(ctx: &RequestContext, status: Status) -> Reply {
    let (staff, form) = submitted(ctx).await?;
    admin::set_status(ctx.lifecycle(), &staff.actor(), &form.id, status, ctx.now).await?;
    saved(&form)
}

async fn grant(ctx: &RequestContext) -> Reply {
    let (staff, form) = submitted(ctx).await?;
    roles::grant(
        ctx.accounts(),
        ctx.parties(),
        &staff.actor(),
        &form.id,
        &form.role()?,
        ctx.now,
    )
    .await?;
    saved(&form)
}

async fn revoke(ctx: &RequestContext) -> Reply {
    let (staff, form) = submitted(ctx).await?;
    roles::revoke(
        ctx.accounts(),
        &staff.actor(),
        &form.id,
        &form.role()?,
        ctx.now,
    )
    .await?;
    if form.id == staff.account.id && form.role()? == Role::Admin {
        return Ok(see_other("/account"));
    }
    saved(&form)
}

async fn unverify(ctx: &RequestContext) -> Reply {
    let (staff, form) = submitted(ctx).await?;
    let account = accounts::existing(ctx.core(), &form.id).await?;
    desk::revoke(ctx.lifecycle(), &staff.actor(), &account, ctx.now).await?;
    saved(&form)
}

async fn reset_factors(ctx: &RequestContext) -> Reply {
    let (staff, form) = submitted(ctx).await?;
    // Otherwise an open session would be enough to change its own account's factors.
    if form.id == staff.account.id {
        return Err(
            Failure::forbidden("Another administrator must reset your second factors.").into(),
        );
    }
    admin::reset_factors(ctx.lifecycle(), &staff.actor(), &form.id, ctx.now).await?;
    saved(&form)
}

async fn rename(ctx: &RequestContext) -> Reply {
    let (staff, form) = submitted(ctx).await?;
    match admin::rename(
        ctx.lifecycle(),
        &staff.actor(),
        &form.id,
        &form.username,
        ctx.now,
    )
    .await
    {
        Ok(_) => saved(&form),
        Err(failure) => redisplay(ctx, &staff, &form, failure).await,
    }
}

async fn delete(ctx: &RequestContext) -> Reply {
    let (staff, form) = submitted(ctx).await?;
    let account = accounts::existing(ctx.core(), &form.id).await?;
    if text::fold(&form.confirmation) != text::fold(&account.username) {
        let failure = Failure::field("confirmation", "This is not the account’s username.");
        return redisplay(ctx, &staff, &form, failure).await;
    }
    admin::delete(ctx.core(), &staff.actor(), &form.id, ctx.now).await?;
    Ok(see_other("/admin/accounts?notice=deleted"))
}

async fn submitted(ctx: &RequestContext) -> Result<(Staff, Form), Stop> {
    Ok((ctx.admin().await?, ctx.form().await?))
}

fn saved(form: &Form) -> Reply {
    Ok(see_other(
        &(with_query("/admin/accounts/show", "id", form.id.as_str()) + "&notice=saved"),
    ))
}

async fn redisplay(ctx: &RequestContext, staff: &Staff, form: &Form, failure: Failure) -> Reply {
    let show = async |errors: &_| page(ctx, staff, form, errors).await;
    forms::redisplay(failure, show).await
}

async fn page(ctx: &RequestContext, staff: &Staff, form: &Form, errors: &FieldErrors) -> Reply {
    let core = ctx.core();
    let account = accounts::existing(core, &form.id).await?;
    let context = context! {
        account => Details::of(&account),
        verified => ctx.verification_of(&account).await?,
        can_reset_factors => account.id != staff.account.id && factors::can_be_reset(core, &account, ctx.now).await?,
        shares_username => admin::shares_username(core, &account).await?,
        facilities => manage::list(ctx.parties(), ctx.now).await?,
        username => form.username,
        notice => form.notice,
        errors,
    };
    ctx.admin_page(staff, "admin/account.html", context)
}
