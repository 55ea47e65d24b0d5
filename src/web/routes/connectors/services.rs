//! The administration of token hand-off services.

use actix_web::http::StatusCode;
use minijinja::context;
use serde::{Deserialize, Serialize};

use super::{done, manager, part};
use crate::{
    connectors::hand_off::{
        Service,
        manage::{self, Access, Changes, Summary},
    },
    failure::{Failure, FieldErrors},
    web::{
        Reply, Visit, dispatch::Routes, form::NoFields, see_other, staff::Staff, visit::ReplyExt,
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

async fn list(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    list_page(visit, &staff, Form::default(), FieldErrors::default()).await
}

async fn list_page(visit: &Visit, staff: &Staff, form: Form, errors: FieldErrors) -> Reply {
    let services = manage::list(visit.centre()).await?;
    let context = context! { services, form, errors, done => done(visit) };
    visit.admin_page(staff, "admin/connectors/services.html", context)
}

async fn create(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    let form: Form = visit.form().await?;
    match manager(visit, &staff)
        .add_service(&form.name, &form.changes())
        .await
    {
        Ok(access) => secret_page(visit, &staff, &access),
        Err(Failure::Fields(errors)) => {
            (list_page(visit, &staff, form, errors).await).with_status(StatusCode::BAD_REQUEST)
        }
        Err(failure) => Err(failure.into()),
    }
}

fn secret_page(visit: &Visit, staff: &Staff, access: &Access) -> Reply {
    visit.admin_page(staff, "admin/connectors/secret.html", context! { access })
}

async fn show(visit: &Visit) -> Reply {
    page(visit, &visit.admin().await?, None, FieldErrors::default()).await
}

async fn page(visit: &Visit, staff: &Staff, typed: Option<Form>, errors: FieldErrors) -> Reply {
    let service = Service::named(visit.centre(), part(visit, "name")).await?;
    let (deliveries, total) = manage::deliveries(visit.centre(), &service).await?;
    let context = context! {
        form => typed.unwrap_or_else(|| Form::of(&service)),
        service => Summary::of(visit.centre(), &service),
        done => done(visit),
        deliveries,
        total,
        errors,
    };
    visit.admin_page(staff, "admin/connectors/service.html", context)
}

async fn save(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    let form: Form = visit.form().await?;
    let (name, changes) = (part(visit, "name"), form.changes());
    match manager(visit, &staff).edit_service(name, &changes).await {
        Ok(it) => Ok(see_other(&format!(
            "/admin/services/{}?done=saved",
            it.name
        ))),
        Err(Failure::Fields(errors)) => {
            (page(visit, &staff, Some(form), errors).await).with_status(StatusCode::BAD_REQUEST)
        }
        Err(failure) => Err(failure.into()),
    }
}

async fn replace_secret(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    visit.form::<NoFields>().await?;
    let manager = manager(visit, &staff);
    let access = manager.replace_secret(part(visit, "name")).await?;
    secret_page(visit, &staff, &access)
}

async fn push(visit: &Visit) -> Reply {
    #[derive(Deserialize)]
    struct Form {
        #[serde(default)]
        all: bool,
    }
    let staff = visit.admin().await?;
    let Form { all } = visit.form().await?;
    let Service { name, .. } = Service::named(visit.centre(), part(visit, "name")).await?;
    manager(visit, &staff).push_again(&name, all).await?;
    Ok(see_other(&format!("/admin/services/{name}?done=queued")))
}

async fn remove(visit: &Visit) -> Reply {
    let staff = visit.admin().await?;
    visit.form::<NoFields>().await?;
    manager(visit, &staff)
        .remove_service(part(visit, "name"))
        .await?;
    Ok(see_other("/admin/services?done=removed"))
}
