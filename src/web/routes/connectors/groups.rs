//! The administration of groups.

use actix_web::{HttpResponse, http::StatusCode};
use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{done, manager, part};
use crate::{
    connectors::dataverse::{group::Group, report, target},
    directory::Record,
    failure::{Failure, FieldErrors},
    web::{
        Reply, Visit, dispatch::Routes, form::NoFields, see_other, staff::Staff, visit::ReplyExt,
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

async fn list(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    list_page(visit, &staff, Form::default(), FieldErrors::default()).await
}

async fn list_page(visit: &Visit, staff: &Staff, form: Form, errors: FieldErrors) -> Reply {
    let context = context! {
        groups => report::groups(visit.centre()).await?,
        targets => target::list(visit.centre()).await?,
        done => done(visit),
        form,
        errors,
    };
    visit.admin_page(staff, "admin/connectors/groups.html", context)
}

async fn create(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    let form: Form = visit.form().await?;
    let target = Some(form.target.as_str()).filter(|name| !name.is_empty());
    match manager(visit, &staff).add_group(&form.name, target).await {
        Ok(group) => Ok(back_to(&group, "queued")),
        Err(Failure::Fields(errors)) => {
            (list_page(visit, &staff, form, errors).await).with_status(StatusCode::BAD_REQUEST)
        }
        Err(failure) => Err(failure.into()),
    }
}

async fn show(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    page(visit, &staff, Form::default(), FieldErrors::default()).await
}

async fn page(visit: &Visit, staff: &Staff, form: Form, errors: FieldErrors) -> Reply {
    let group = report::group(visit.centre(), part(visit, "id")).await?;
    let members = report::members(visit.centre(), &group.id).await?;
    let context = context! { group, members, form, errors, done => done(visit) };
    visit.admin_page(staff, "admin/connectors/group.html", context)
}

async fn invite(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    let form: Form = visit.form().await?;
    let group = Group::find(visit.centre(), part(visit, "id")).await?;
    let names = (form.accounts).split(|c: char| c.is_whitespace() || ",;".contains(c));
    let names: Vec<_> = names.filter(|name| !name.is_empty()).collect();
    let mut errors = FieldErrors::default();
    match manager(visit, &staff).invite(&group, &names).await {
        Ok(0) => errors.add("accounts", "Name someone who is not in the group yet."),
        Ok(_) => return Ok(back_to(&group, "invited")),
        Err(Failure::NotFound(cause) | Failure::Conflict(cause)) => errors.add("accounts", cause),
        Err(failure) => return Err(failure.into()),
    }
    (page(visit, &staff, form, errors).await).with_status(StatusCode::BAD_REQUEST)
}

async fn expel(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        account: String,
    }
    let staff = visit.admin().await?;
    let Form { account } = visit.form().await?;
    let group = Group::find(visit.centre(), part(visit, "id")).await?;
    manager(visit, &staff).expel(&group, &account).await?;
    Ok(back_to(&group, "removed"))
}

async fn reprovision(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    visit.form::<NoFields>().await?;
    let group = Group::find(visit.centre(), part(visit, "id")).await?;
    manager(visit, &staff).reprovision(&group).await?;
    Ok(back_to(&group, "queued"))
}

async fn remove(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    visit.form::<NoFields>().await?;
    let group = Group::find(visit.centre(), part(visit, "id")).await?;
    manager(visit, &staff).remove_group(&group).await?;
    Ok(see_other("/admin/groups?done=queued"))
}
