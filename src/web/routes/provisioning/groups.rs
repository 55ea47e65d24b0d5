//! The administration of groups.

use actix_web::{HttpResponse, http::StatusCode};
use minijinja::context;
use serde::{Deserialize, Serialize};

use super::done;
use crate::{
    base::failure::{Failure, FieldErrors},
    directory::{OnDamage, Record},
    provisioning::dataverse::{
        group::{self, Group},
        membership, report, target,
    },
    web::{
        Reply, ReplyExt, RequestContext, dispatch::Routes, form::NoFields, see_other, staff::Staff,
    },
};

pub fn add(routes: &mut Routes) {
    routes
        .get("/admin/groups", list)
        .post("/admin/groups", create)
        .get("/admin/groups/{id}", show)
        .post("/admin/groups/{id}/invite", invite)
        .post("/admin/groups/{id}/expel", expel)
        .post("/admin/groups/{id}/reprovision", reprovision)
        .post("/admin/groups/{id}/remove", remove);
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Form {
    name: String,
    target: String,
    accounts: String,
}

fn back_to(group: &Group, done: &str) -> HttpResponse {
    see_other(&format!("/admin/groups/{}?done={done}", group.id()))
}

async fn list(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    list_page(ctx, &staff, Form::default(), FieldErrors::default()).await
}

async fn list_page(ctx: &RequestContext, staff: &Staff, form: Form, errors: FieldErrors) -> Reply {
    let context = context! {
        groups => report::groups(ctx.core()).await?,
        targets => target::list(ctx.core(), OnDamage::Skip).await?,
        done => done(ctx),
        form,
        errors,
    };
    ctx.admin_page(staff, "admin/connectors/groups.html", context)
}

async fn create(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let form: Form = ctx.form().await?;
    let target = Some(form.target.as_str()).filter(|name| !name.is_empty());
    match group::add(ctx.core(), &staff.actor(), &form.name, target, ctx.now).await {
        Ok(group) => Ok(back_to(&group, "queued")),
        Err(Failure::Fields(errors)) => list_page(ctx, &staff, form, errors)
            .await
            .with_status(StatusCode::BAD_REQUEST),
        Err(failure) => Err(failure.into()),
    }
}

async fn show(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    page(ctx, &staff, Form::default(), FieldErrors::default()).await
}

async fn page(ctx: &RequestContext, staff: &Staff, form: Form, errors: FieldErrors) -> Reply {
    let group = report::group(ctx.core(), ctx.path_param("id")).await?;
    let members = report::members(ctx.core(), &group.id).await?;
    let context = context! { group, members, form, errors, done => done(ctx) };
    ctx.admin_page(staff, "admin/connectors/group.html", context)
}

async fn invite(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    let form: Form = ctx.form().await?;
    let group = Group::find(ctx.core(), ctx.path_param("id")).await?;
    let names = form
        .accounts
        .split(|c: char| c.is_whitespace() || ",;".contains(c));
    let names: Vec<_> = names.filter(|name| !name.is_empty()).collect();
    let mut errors = FieldErrors::default();
    match membership::invite(ctx.provisioning(), &staff.actor(), &group, &names, ctx.now).await {
        Ok(0) => errors.add("accounts", "Name someone who is not in the group yet."),
        Ok(_) => return Ok(back_to(&group, "invited")),
        Err(Failure::NotFound(cause) | Failure::Conflict(cause)) => errors.add("accounts", cause),
        Err(failure) => return Err(failure.into()),
    }
    page(ctx, &staff, form, errors)
        .await
        .with_status(StatusCode::BAD_REQUEST)
}

async fn expel(ctx: &RequestContext) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        account: String,
    }
    let staff = ctx.admin().await?;
    let Form { account } = ctx.form().await?;
    let group = Group::find(ctx.core(), ctx.path_param("id")).await?;
    membership::expel(ctx.core(), &staff.actor(), &group, &account, ctx.now).await?;
    Ok(back_to(&group, "removed"))
}

async fn reprovision(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    ctx.form::<NoFields>().await?;
    let group = Group::find(ctx.core(), ctx.path_param("id")).await?;
    group::reprovision(ctx.core(), &staff.actor(), &group, ctx.now).await?;
    Ok(back_to(&group, "queued"))
}

async fn remove(ctx: &RequestContext) -> Reply {
    let staff = ctx.admin().await?;
    ctx.form::<NoFields>().await?;
    let group = Group::find(ctx.core(), ctx.path_param("id")).await?;
    group::remove(ctx.core(), &staff.actor(), &group, ctx.now).await?;
    Ok(see_other("/admin/groups?done=queued"))
}
