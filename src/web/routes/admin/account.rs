//! An administrator's page for one account.

use minijinja::context;
use serde::Deserialize;

use crate::{
    accounts::{
        factors,
        staff::{self, Details, admin, desk},
    },
    directory::{AccountId, Role, Status},
    failure::{Failure, FieldErrors, Result},
    federation::manage,
    text,
    web::{
        Reply, Stop, Visit, dispatch::Routes, routes::self_service::forms, see_other, staff::Staff,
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

async fn show(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    page(visit, &staff, &visit.query()?, &FieldErrors::default()).await
}

async fn enable(visit: &Visit) -> Reply {
    set_status(visit, Status::Active).await
}

async fn disable(visit: &Visit) -> Reply {
    set_status(visit, Status::Disabled).await
}

async fn set_status(visit: &Visit, status: Status) -> Reply {
    let (staff, form) = submitted(visit).await?;
    visit.acting_as(&staff).set_status(&form.id, status).await?;
    saved(&form)
}

async fn grant(visit: &Visit) -> Reply {
    let (staff, form) = submitted(visit).await?;
    visit
        .acting_as(&staff)
        .grant(&form.id, &form.role()?)
        .await?;
    saved(&form)
}

async fn revoke(visit: &Visit) -> Reply {
    let (staff, form) = submitted(visit).await?;
    visit
        .acting_as(&staff)
        .revoke(&form.id, &form.role()?)
        .await?;
    if form.id == staff.account.id && form.role()? == Role::Admin {
        return Ok(see_other("/account"));
    }
    saved(&form)
}

async fn unverify(visit: &Visit) -> Reply {
    let (staff, form) = submitted(visit).await?;
    let account = staff::existing(visit.centre(), &form.id).await?;
    desk::revoke(visit.centre(), &staff.actor(), &account, visit.now).await?;
    saved(&form)
}

async fn reset_factors(visit: &Visit) -> Reply {
    let (staff, form) = submitted(visit).await?;
    // Or an open session would be enough to change its own factors.
    if form.id == staff.account.id {
        return Err(
            Failure::forbidden("Another administrator must reset your second factors.").into(),
        );
    }
    visit
        .acting_as(&staff)
        .reset_factors(visit.centre(), &form.id)
        .await?;
    saved(&form)
}

async fn rename(visit: &Visit) -> Reply {
    let (staff, form) = submitted(visit).await?;
    match visit
        .acting_as(&staff)
        .rename(&form.id, &form.username)
        .await
    {
        Ok(_) => saved(&form),
        Err(failure) => refused(visit, &staff, &form, failure).await,
    }
}

async fn delete(visit: &Visit) -> Reply {
    let (staff, form) = submitted(visit).await?;
    let account = staff::existing(visit.centre(), &form.id).await?;
    if text::fold(&form.confirmation) != text::fold(&account.username) {
        let failure = Failure::field("confirmation", "This is not the account’s username.");
        return refused(visit, &staff, &form, failure).await;
    }
    visit.acting_as(&staff).delete(&form.id).await?;
    Ok(see_other("/admin/accounts?notice=deleted"))
}

async fn submitted(visit: &Visit) -> Result<(Staff, Form), Stop> {
    Ok((visit.admin().await?, visit.form().await?))
}

fn saved(form: &Form) -> Reply {
    Ok(see_other(
        &(with_query("/admin/accounts/show", "id", form.id.as_str()) + "&notice=saved"),
    ))
}

async fn refused(visit: &Visit, staff: &Staff, form: &Form, failure: Failure) -> Reply {
    let show = async |errors: &_| page(visit, staff, form, errors).await;
    forms::refused(failure, show).await
}

async fn page(visit: &Visit, staff: &Staff, form: &Form, errors: &FieldErrors) -> Reply {
    let centre = visit.centre();
    let account = staff::existing(centre, &form.id).await?;
    let context = context! {
        account => Details::of(&account),
        verified => visit.verification_of(&account).await?,
        can_reset_factors => account.id != staff.account.id && factors::can_be_reset(centre, &account, visit.now).await?,
        shares_username => admin::shares_username(centre, &account).await?,
        facilities => manage::list(centre, visit.now).await?,
        username => form.username,
        notice => form.notice,
        errors,
    };
    visit.admin_page(staff, "admin/account.html", context)
}
